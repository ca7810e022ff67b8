package testserver

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

func (c Command) attributes() *syscall.SysProcAttr {
	attributes := new(syscall.SysProcAttr)
	attributes.Pdeathsig, _ = c.abortSignal().(syscall.Signal)
	if c.User != nil {
		attributes.Credential = &syscall.Credential{Uid: c.User.UID, Gid: c.User.GID}
	}
	return attributes
}

func suspend(p *os.Process) error { return p.Signal(syscall.SIGSTOP) }

func resume(p *os.Process) { _ = p.Signal(syscall.SIGCONT) }

// checkSuspended looks at every thread, because they stop one by one after the signal is sent.
func checkSuspended(p *os.Process) error {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", p.Pid))
	if err != nil {
		return err
	}
	for _, thread := range threads {
		status, err := os.ReadFile(thread)
		if err != nil {
			return err
		}
		if !bytes.Contains(status, []byte("State:\tT")) {
			return fmt.Errorf("%s shows a thread that has not stopped", thread)
		}
	}
	return nil
}
