//go:build !linux

package testserver

import (
	"errors"
	"os"
	"syscall"
)

var errNeedsLinux = errors.New("freezing a server needs Linux")

func (Command) attributes() *syscall.SysProcAttr { return nil }

func suspend(*os.Process) error { return errNeedsLinux }

func resume(*os.Process) {}

func checkSuspended(*os.Process) error { return errNeedsLinux }
