package vauthz

import (
	"log/slog"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
)

// inlineLab stands for the file name in errors about a lab given as text.
const inlineLab = "lab"

// An Option configures a server. Labs merge in the order given.
type Option func(*server.Config) error

// WithLab starts the server with the text of a lab file.
func WithLab(text string) Option {
	return withLab(func() (*lab.Lab, error) { return lab.Parse(inlineLab, []byte(text)) })
}

// WithLabFiles starts the server with lab files.
func WithLabFiles(paths ...string) Option {
	return withLab(func() (*lab.Lab, error) { return lab.Read(paths...) })
}

// WithAPIVersion emulates a release of vSphere: its version numbers, privileges and
// system roles. It is a lab with the key apiVersion, so a later one overrides it.
func WithAPIVersion(version authz.APIVersion) Option {
	return withLab(func() (*lab.Lab, error) {
		return &lab.Lab{APIVersion: lab.Name{Name: string(version)}}, version.Check()
	})
}

func withLab(load func() (*lab.Lab, error)) Option {
	return func(c *server.Config) error {
		l, err := load()
		if err == nil {
			c.Lab = lab.Merge(c.Lab, l)
		}
		return err
	}
}

// WithLogger sends denials, with their reasons, and other events to logger.
func WithLogger(logger *slog.Logger) Option {
	return func(c *server.Config) error {
		c.SOAP.Logger = logger
		return nil
	}
}

// WithClock replaces time.Now, so that a test can let sessions expire.
func WithClock(now func() time.Time) Option {
	return func(c *server.Config) error {
		c.SOAP.Now = now
		return nil
	}
}

// WithAudit lets inventory calls and reads through, and logs those that would
// have been denied. The privilege queries still tell the truth.
func WithAudit() Option {
	return func(c *server.Config) error {
		c.SOAP.Audit = true
		return nil
	}
}

// WithRecording lets every call through, and notes what each needed. See Server.LeastPrivilege.
func WithRecording() Option {
	return func(c *server.Config) error {
		c.SOAP.Record = true
		return nil
	}
}
