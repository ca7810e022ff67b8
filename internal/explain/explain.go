// Package explain shows what a SCIM request would make the gateway ask of a backend.
package explain

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/direct"
)

// Run takes the request through the gateway and prints each call to the backend.
// Reads are made, since what is written depends on them; writes are not.
// It reports whether the client would be answered with success.
func Run(ctx context.Context, client *direct.Client, request direct.Request, out io.Writer) (ok bool, err error) {
	t := &transcript{out: out}
	request.Method, request.Target = strings.ToUpper(request.Method), Target(request.Target)
	response, err := client.Do(calls.Observe(calls.Rehearse(ctx), t.observe), request)
	if err != nil {
		return false, err
	}
	t.conclude(response)
	return response.Status < http.StatusBadRequest, nil
}

type transcript struct {
	mu            sync.Mutex
	out           io.Writer
	calls, writes int
}

func (t *transcript) observe(ctx context.Context, call calls.Call) (context.Context, func(string)) {
	description := strings.TrimRight(call.Describe(), "\n")
	return ctx, func(result string) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.calls++
		outcome := "result " + result
		switch {
		case call.Writes:
			t.writes++
			outcome = "not sent"
		case result == calls.NoAnswer:
			outcome = "no answer"
		}
		fmt.Fprintf(t.out, "# %d. %s (%s)\n%s\n\n", t.calls, call.Operation, outcome, description)
	}
}

func (t *transcript) conclude(response direct.Response) {
	t.mu.Lock()
	defer t.mu.Unlock()
	answer := fmt.Sprint(response.Status, " ", http.StatusText(response.Status))
	if t.writes > 0 && response.Status < http.StatusBadRequest {
		// The body would show the resource as it is, not as it would be.
		fmt.Fprintf(t.out, "# Nothing was written. If the backend accepts the writes, the answer is %s.\n", answer)
		return
	}
	fmt.Fprintf(t.out, "# Nothing was written. The answer is %s.\n", answer)
	if response.Cause != "" {
		fmt.Fprintf(t.out, "# Cause: %s\n", response.Cause)
	}
	var body bytes.Buffer
	if json.Indent(&body, bytes.TrimSpace(response.Body), "", "  ") == nil {
		fmt.Fprintln(t.out, &body)
	}
}
