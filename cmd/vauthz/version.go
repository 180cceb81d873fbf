package main

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the linker in release builds.
var version string

var versionCommand = &command{
	name:    "version",
	summary: "print the version",
	help: `
Prints the version of vauthz and of the Go that built it.

Example:
  vauthz version`,
	prepare: func(*flag.FlagSet) action {
		return func(_ context.Context, args []string) error {
			if err := expectArgs(args); err != nil {
				return err
			}
			fmt.Println("vauthz", buildVersion(), runtime.Version(), runtime.GOOS+"/"+runtime.GOARCH)
			return nil
		}
	},
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
