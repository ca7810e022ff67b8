package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/scimgate/scimgate/internal/charset"
)

var errInterrupted = errors.New("interrupted")

// console talks to the admin.
type console struct {
	in  *os.File
	out io.Writer
	// editor is nil unless a person is at a terminal.
	editor *term.Terminal
}

func newConsole(in *os.File, out io.Writer) *console {
	c := &console{in: in, out: out}
	if term.IsTerminal(int(in.Fd())) {
		// Questions go to standard error, so they are seen when the output is redirected.
		c.editor = term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{in, os.Stderr}, "")
	}
	return c
}

func (c *console) canAsk() bool {
	return c.editor != nil
}

// say prints a line that may hold the server's text.
func (c *console) say(format string, args ...any) {
	_, _ = fmt.Fprintln(c.out, charset.Printable(fmt.Sprintf(format, args...)))
}

// ask repeats a question until there is an answer. An empty one gives the suggestion.
func (c *console) ask(ctx context.Context, question, suggestion string) (answer string, err error) {
	if suggestion != "" {
		question += " [" + charset.Printable(suggestion) + "]"
	}
	for answer == "" && err == nil {
		c.editor.SetPrompt(question + ": ")
		answer, err = c.read(ctx, c.editor.ReadLine)
		answer = cmp.Or(strings.TrimSpace(answer), suggestion)
	}
	return answer, err
}

func (c *console) askSecret(ctx context.Context, question string) (secret string, err error) {
	for secret == "" && err == nil {
		secret, err = c.read(ctx, func() (string, error) { return c.editor.ReadPassword(question + ": ") })
	}
	return secret, err
}

// read leaves the terminal as it found it, also when a signal ends the wait.
func (c *console) read(ctx context.Context, readLine func() (string, error)) (string, error) {
	fd := int(c.in.Fd())
	if width, height, err := term.GetSize(fd); err == nil && width > 0 {
		_ = c.editor.SetSize(width, height)
	}
	state, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	line, err := await(ctx, readLine)
	_ = term.Restore(fd, state)
	if err != nil {
		fmt.Fprintln(os.Stderr)
		return "", errInterrupted
	}
	return line, nil
}

// await gives up on a read, which cannot be cancelled, when ctx ends.
func await[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var value, zero T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return zero, errInterrupted
	}
}
