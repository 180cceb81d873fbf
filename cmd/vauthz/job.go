package main

import (
	"context"
	"os/exec"
	"syscall"
	"time"
)

const (
	// interruptGrace is when SIGTERM follows SIGINT, which a script's background processes ignore.
	interruptGrace = 3 * time.Second
	pollInterval   = 50 * time.Millisecond
)

// execute runs a command to its end, and gives a death by signal the code that a shell would.
// A stop ends all that the command has started. The mark is an entry of its environment that no other process has.
func execute(stop stop, cmd *exec.Cmd, mark string) (exitCode, error) {
	if err := context.Cause(stop.asked); err != nil {
		return 0, err
	}
	j, err := startJob(cmd, mark)
	if err != nil {
		return 0, err
	}
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	select {
	case <-stop.asked.Done():
		collect := adoptOrphans()
		defer collect()
		j.end(stop)
		_ = cmd.Process.Kill() // in case the system lists no processes
		err = <-exited
	case err = <-exited:
		time.Sleep(j.signalLag())
		if stop.asked.Err() != nil {
			j.end(stop)
		}
	}
	if cmd.ProcessState == nil {
		return 0, err
	}
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return signalled(status.Signal()).exitCode(), nil
	}
	return exitCode(cmd.ProcessState.ExitCode()), nil
}

// end passes on the signal, and kills what is left when the stop is overdue.
func (j *job) end(stop stop) {
	first := syscall.Signal(signalIn(context.Cause(stop.asked)))
	var insist <-chan time.Time
	if first == syscall.SIGINT {
		insist = time.After(interruptGrace)
	}
	if first != syscall.SIGINT || !j.hearsKeyboard() {
		j.signal(first)
	}
	for j.isRunning() && stop.final.Err() == nil {
		select {
		case <-insist:
			j.signal(syscall.SIGTERM)
		case <-time.After(pollInterval):
		}
		if stop.overdue.Err() != nil {
			j.signal(syscall.SIGKILL)
		}
	}
}
