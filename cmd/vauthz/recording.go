package main

import (
	"errors"
	"flag"
	"os"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/lab"
)

func declareShape(flags *flag.FlagSet, shape *record.Shape) {
	nonEmpty := func(into *string) func(string) error {
		return func(name string) error {
			if *into = name; name == "" {
				return errors.New("it needs a name")
			}
			return nil
		}
	}
	flags.Func("role", "put all the privileges into one role of this `name`", nonEmpty(&shape.Role))
	flags.Func("group", "give the permissions to this `group`, which the user joins", nonEmpty(&shape.Group))
}

const commandFailed = "The command failed, so it may need more than was recorded."

// checkWritable finds out before the command runs what would otherwise lose its recording.
func checkWritable(path string) error {
	_, absent := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	if err = file.Close(); absent != nil {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}

// writeRecording writes the file, and ends with what its reader must not miss.
func writeRecording(path string, l *lab.Lab, warnings []string) error {
	if err := os.WriteFile(path, l.Marshal(), 0o666); err != nil {
		return err
	}
	sayf("wrote %s (roles: %d, permissions: %d)", path, len(l.Roles), len(l.Permissions))
	for _, line := range strings.FieldsFunc(strings.Join(warnings, "\n"), unicode.IsControl) {
		sayf("%s", line)
	}
	return nil
}
