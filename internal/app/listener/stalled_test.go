package listener_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/scimgate/scimgate/internal/app/listener"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

func serve(t *testing.T, limits listener.Limits, handler http.HandlerFunc) string {
	t.Helper()
	server, err := listener.Listen(t.Context(), "127.0.0.1:0", limits, nil, handler, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	served := make(chan error)
	go func() { served <- server.Serve() }()
	t.Cleanup(func() {
		_ = server.Shutdown(t.Context()) // It has ended, so nothing is waited for.
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	return server.Address()
}

func stall(t *testing.T, address, sent string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if _, err := io.WriteString(conn, sent); err != nil {
		t.Fatal(err)
	}
	return conn
}

func get(ctx context.Context, url string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

func answer(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path != "/unread" {
		_, _ = io.Copy(io.Discard, r.Body)
	}
	for chunk := make([]byte, 1<<16); r.URL.Path == "/endless"; {
		if _, err := w.Write(chunk); err != nil {
			return
		}
	}
}

var stalls = map[string]string{
	"silent":                "",
	"in the headers":        "GET / HTTP/1.1\r\nHost: x\r\nX-Slow: ",
	"in the body":           "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\n{",
	"in an unread body":     "POST /unread HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\n{",
	"idle":                  "GET / HTTP/1.1\r\nHost: x\r\n\r\n",
	"not reading an answer": "GET /endless HTTP/1.1\r\nHost: x\r\n\r\n",
}

func TestStalledClientsMakeWayForOthers(t *testing.T) {
	patient := listener.Limits{MaxConnections: 3, ReadHeaderTimeout: time.Hour, ReadTimeout: time.Hour, WriteTimeout: time.Hour, IdleTimeout: time.Hour}
	for name, sent := range stalls {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := serve(t, patient, answer)
			for range 3 * patient.MaxConnections {
				stall(t, address, sent)
			}
			if err := get(t.Context(), "http://"+address); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestStalledClientsTimeOut(t *testing.T) {
	const brief = 50 * time.Millisecond
	address := serve(t, listener.Limits{ReadHeaderTimeout: brief, ReadTimeout: brief, WriteTimeout: brief, IdleTimeout: brief}, answer)
	for name, sent := range stalls {
		conn := stall(t, address, sent)
		_ = conn.SetDeadline(time.Now().Add(8 * time.Second))
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: the connection stayed open", name)
		}
	}
}

func TestWorkInProgressKeepsItsPlaceWithinTheBound(t *testing.T) {
	entered, finish, done := make(chan struct{}), make(chan struct{}), make(chan error)
	address := serve(t, listener.Limits{MaxConnections: 2}, func(http.ResponseWriter, *http.Request) {
		entered <- struct{}{}
		<-finish
	})
	for range 3 {
		go func() { done <- get(t.Context(), "http://"+address) }()
	}
	<-entered
	<-entered
	select {
	case <-entered:
		t.Fatal("a third connection was served beside two")
	case err := <-done:
		t.Fatalf("a request was cut off: %v", err)
	case <-time.After(time.Second):
	}
	close(finish)
	<-entered
	for range 3 {
		if err := <-done; err != nil {
			t.Error(err)
		}
	}
}
