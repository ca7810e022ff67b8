package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"

	"github.com/scimgate/scimgate/internal/testserver"
)

// client is one HTTP connection. It shares the cores with what it measures, so it
// does without net/http's transport and without a JSON decoder.
type client struct {
	conn         net.Conn
	reader       *bufio.Reader
	prefix, head string
	request      []byte
	body         bytes.Buffer
}

// dial returns a client that puts prefix before each path, and sends one further header.
func dial(t testserver.TB, address, prefix, header string) *client {
	conn, err := new(net.Dialer).DialContext(context.Background(), "tcp", address)
	testserver.Must(t, err, "connect to "+address)
	t.Cleanup(func() { _ = conn.Close() })
	return &client{conn: conn, reader: bufio.NewReader(conn), prefix: prefix, head: "Host: " + address + "\r\n" + header + "\r\n"}
}

// answer is a JSON body, which is valid until the client's next request.
type answer []byte

func (c *client) get(path string) (answer, error) {
	return c.send(http.MethodGet, path, "", http.StatusOK)
}

// send fails on any status but the wanted one.
func (c *client) send(method, path, body string, wanted int) (answer, error) {
	c.request = fmt.Appendf(c.request[:0], "%s %s%s HTTP/1.1\r\n%s", method, c.prefix, path, c.head)
	if body != "" {
		c.request = fmt.Appendf(c.request, "Content-Type: application/scim+json\r\nContent-Length: %d\r\n", len(body))
	}
	c.request = append(append(c.request, "\r\n"...), body...)
	if _, err := c.conn.Write(c.request); err != nil {
		return nil, err
	}
	response, err := http.ReadResponse(c.reader, nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	c.body.Reset()
	if _, err := c.body.ReadFrom(response.Body); err != nil {
		return nil, err
	}
	if response.StatusCode != wanted {
		return nil, fmt.Errorf("%s %s: got %s, want %d: %.500s", method, path, response.Status, wanted, c.body.Bytes())
	}
	return c.body.Bytes(), nil
}

// texts returns the values of all members of that name, at any depth. It knows no escapes.
func (a answer) texts(name string) (texts []string) {
	key := []byte(`"` + name + `":`)
	for _, rest, found := bytes.Cut(a, key); found; _, rest, found = bytes.Cut(rest, key) {
		text, _, _ := bytes.Cut(bytes.TrimLeft(rest, ` "`), []byte(`"`))
		texts = append(texts, string(text))
	}
	return texts
}

// has fails unless there is just one member of that name, and it has that value.
func (a answer) has(name, value string) error {
	if texts := a.texts(name); len(texts) != 1 || texts[0] != value {
		return fmt.Errorf("got %s %q, want %q, in %.500s", name, texts, value, a)
	}
	return nil
}
