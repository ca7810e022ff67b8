package chaos_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

const (
	// reconnectPause is the wait after no answer at all, which brings no Retry-After.
	reconnectPause = 100 * time.Millisecond
	retriedInDoubt = "retry: the write may have been applied"
)

// client is an identity provider. It does one operation at a time, and repeats it until it gets a final answer.
type client struct {
	*world
	number       int
	random       *rand.Rand
	serial, sent int
}

func newClient(w *world, number int) *client {
	return &client{world: w, number: number, random: rand.New(rand.NewPCG(*seed, uint64(number)))}
}

func (c *client) work(ctx context.Context) {
	for ctx.Err() == nil && !c.t.Failed() {
		c.step()
	}
}

func (c *client) step() {
	c.quiet.RLock()
	defer c.quiet.RUnlock()
	actions := []func() string{c.tendUser, c.tendUser, c.tendUser, c.changeMember, c.changeMember, c.changeMember, c.tendGroup}
	if did := pick(c.random, actions)(); did != "" {
		c.tally.count("operation: " + did)
		c.finished.Add(1)
	}
}

func pick[T any](random *rand.Rand, among []T) T {
	return among[random.IntN(len(among))]
}

// unique returns a text that nobody has used.
func (c *client) unique() string {
	c.serial++
	return fmt.Sprintf("c%d-%d", c.number, c.serial)
}

// fail ends the client, whose part of the model is no longer known.
func (c *client) fail(format string, args ...any) {
	c.t.Errorf("%s client %d: %s", time.Now().Format(time.StampMilli), c.number, fmt.Sprintf(format, args...))
	runtime.Goexit()
}

// answer is the final answer to a request.
type answer struct {
	harness.Response
	request string
	// wasInDoubt says that an earlier attempt got no answer, or one that said it may have been applied.
	wasInDoubt bool
}

func (c *client) send(method, path, body string) answer {
	final := answer{request: method + " " + path + " " + body}
	for begun := time.Now(); time.Since(begun) < testserver.Patience; {
		c.sent++
		gateway := c.gateways[c.sent%len(c.gateways)]
		response, err := gateway.Tenant("acme").Try(method, path, body)
		pause := reconnectPause
		if final.Response = response; err == nil {
			if response.Status != http.StatusServiceUnavailable {
				return final
			}
			pause = c.retryAfter(final)
		}
		if method != http.MethodGet && (err != nil || strings.Contains(response.Text("detail"), "may have been applied")) {
			final.wasInDoubt = true
			c.tally.count(retriedInDoubt)
		} else {
			c.tally.count("retry: nothing was changed")
		}
		time.Sleep(pause)
	}
	c.fail("%s never came to an end; the last answer was %s", final.request, final.Body)
	return final
}

func (c *client) retryAfter(a answer) time.Duration {
	seconds, err := strconv.Atoi(a.Header.Get("Retry-After"))
	if err != nil || seconds < 1 {
		c.fail("%s: a 503 with Retry-After %q", a.request, a.Header.Get("Retry-After"))
	}
	return time.Duration(seconds) * time.Second
}

func (c *client) expect(a answer, statuses ...int) answer {
	if !slices.Contains(statuses, a.Status) {
		c.fail("%s: got %d, want %v (in doubt before: %v): %s", a.request, a.Status, statuses, a.wasInDoubt, a.Body)
	}
	return a
}

func (c *client) patch(r *resource, operations string, values ...any) answer {
	return c.send(http.MethodPatch, r.path(), harness.PatchBody(operations, values...))
}

// create takes a conflict only from its own earlier attempt, whose resource it then looks up.
func (c *client) create(r *resource, nameAttribute, body string) {
	a := c.send(http.MethodPost, r.endpoint, body)
	if a.Status == http.StatusConflict && a.wasInDoubt {
		r.id = c.lookUp(r, nameAttribute).Text("Resources.0.id")
		return
	}
	r.id = c.expect(a, http.StatusCreated).ID()
}

// lookUp must find the resource by its name, and nothing else.
func (c *client) lookUp(r *resource, nameAttribute string) answer {
	filter := url.QueryEscape(harness.Format(nameAttribute+" eq %s", r.name))
	a := c.expect(c.send(http.MethodGet, r.endpoint+"?filter="+filter, ""), http.StatusOK)
	if found := a.Text("Resources.*.externalId"); found != r.externalID {
		c.fail("%s found %q, want %q", a.request, found, r.externalID)
	}
	return a
}

// rename also sends further operations, each of which starts with a comma.
func (c *client) rename(r *resource, nameAttribute string, pool *names, further string) {
	name := pool.take()
	r.renames.Add(1)
	c.expect(c.patch(r, `{"op": "replace", "path": %s, "value": %s}`+further, nameAttribute, name), http.StatusOK, http.StatusNoContent)
	r.renames.Add(1)
	pool.release(r.name)
	r.name = name
}

// delete takes a 404 only after an attempt that may have been applied.
func (c *client) delete(r *resource, pool *names) {
	r.isLeaving.Store(true)
	if a := c.send(http.MethodDelete, r.path(), ""); a.Status != http.StatusNotFound || !a.wasInDoubt {
		c.expect(a, http.StatusNoContent)
	}
	pool.release(r.name)
}
