package testserver

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
)

// Process is a running server that a test can stop, kill, freeze and start again.
// Its methods are safe for concurrent use, and do nothing if it is already in the state asked for.
type Process struct {
	command Command
	ready   func() error
	logPath string

	mu     sync.Mutex
	latest *run
}

// run is one life of a Process.
type run struct {
	*exec.Cmd
	exited chan struct{}
}

// Launch starts a server that stays in the foreground, and returns once ready returns nil.
func Launch(t TB, command Command, ready func() error) *Process {
	t.Helper()
	p := &Process{command: command, ready: ready, logPath: filepath.Join(Dir(t), "log")}
	t.Cleanup(p.Abort)
	p.Start(t)
	return p
}

// Start starts the server again, on the same address and with the same data, and waits until it answers.
func (p *Process) Start(t TB) {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running() {
		return
	}
	name := filepath.Base(p.command.Path)
	Must(t, p.spawn(), "start "+name)
	Await(t, name+" to answer", func() error {
		if !p.running() {
			t.Fatalf("%s exited at start:\n%s", name, p.Log())
		}
		return p.ready()
	})
}

// Stop shuts the server down in good order and waits until it has gone.
func (p *Process) Stop() { p.end(syscall.SIGTERM) }

// Kill ends the server without warning and waits until it has gone.
func (p *Process) Kill() { p.end(os.Kill) }

// Abort ends the server in the way that its Command asks for, and waits until it has gone.
func (p *Process) Abort() { p.end(p.command.abortSignal()) }

// Freeze suspends the server: connections are still accepted, by the kernel, but nothing is answered.
func (p *Process) Freeze(t TB) {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running() {
		Must(t, suspend(p.latest.Process), "freeze the server")
		Await(t, "the server to freeze", func() error { return checkSuspended(p.latest.Process) })
	}
}

// Thaw lets a frozen server carry on.
func (p *Process) Thaw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running() {
		resume(p.latest.Process)
	}
}

// Pid returns the process id of the latest start.
func (p *Process) Pid() int { return p.latestRun().Process.Pid }

// Wait waits until the server has gone and returns its exit code, which is -1 after a fatal signal.
func (p *Process) Wait() int {
	latest := p.latestRun()
	<-latest.exited
	return latest.ProcessState.ExitCode()
}

// Log returns all that the server has printed.
func (p *Process) Log() string {
	log, err := os.ReadFile(p.logPath)
	if err != nil {
		return err.Error()
	}
	return string(log)
}

func (p *Process) spawn() error {
	log, err := os.OpenFile(p.logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := p.command.cmd()
	cmd.Stdout, cmd.Stderr = log, log

	started, exited := make(chan error), make(chan struct{})
	go func() {
		// Linux sends the parent-death signal when the starting thread ends, so keep that thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		started <- cmd.Start()
		_ = cmd.Wait()
	}()
	if err := <-started; err != nil {
		return err
	}
	p.latest = &run{cmd, exited}
	return nil
}

func (p *Process) end(signal os.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running() {
		_ = p.latest.Process.Signal(signal)
		resume(p.latest.Process) // A frozen process cannot act on the signal.
		<-p.latest.exited
	}
}

func (p *Process) latestRun() *run {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.latest
}

func (p *Process) running() bool {
	if p.latest == nil {
		return false
	}
	select {
	case <-p.latest.exited:
		return false
	default:
		return true
	}
}
