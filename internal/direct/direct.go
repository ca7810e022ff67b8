// Package direct sends requests through one tenant's gateway within the process,
// with every permission and no listener, for commands that an admin runs.
package direct

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/metrics"
)

// Client is the gateway of one tenant. It takes one request at a time.
type Client struct {
	tenant  *gateway.Tenant
	handler http.Handler
	cause   string
}

// Request is a SCIM request. Its Target is a path below /scim/v2, with its query.
type Request struct {
	Method, Target string
	Header         http.Header
	Body           []byte
}

// Response is the gateway's answer.
type Response struct {
	Status int
	Body   []byte
	// Cause is what the gateway would log of a failure.
	Cause string
}

// Open builds the gateway of the named tenant.
func Open(c *config.Config, name string) (*Client, error) {
	client, m := new(Client), metrics.New("")
	logger := slog.New(causes{client})
	tenant, err := c.Tenants[name].Open(name, m, logger)
	if err != nil {
		return nil, err
	}
	client.tenant = tenant
	client.handler, err = gateway.New(gateway.Options{
		Config: c.Server.Gateway, Tenants: []*gateway.Tenant{tenant}, Resolver: admin(name),
		Metrics: m, Logger: logger,
	})
	if err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

// Close ends the connections to the backend.
func (c *Client) Close() {
	c.tenant.Close()
}

// Do fails only if the request is malformed.
func (c *Client) Do(ctx context.Context, request Request) (Response, error) {
	r, err := http.NewRequestWithContext(ctx, request.Method, "http://localhost/scim/v2"+request.Target, bytes.NewReader(request.Body))
	if err != nil {
		return Response{}, err
	}
	r.RemoteAddr, c.cause = "127.0.0.1:0", ""
	r.Header.Set("Content-Type", "application/scim+json")
	for name, values := range request.Header {
		r.Header[http.CanonicalHeaderKey(name)] = values
	}
	answer := recorder{header: http.Header{}, status: http.StatusOK}
	c.handler.ServeHTTP(&answer, r)
	return Response{Status: answer.status, Body: answer.Bytes(), Cause: c.cause}, nil
}

// admin is a resolver that lets every request into one tenant.
type admin string

func (tenant admin) Resolve(*http.Request) (gateway.Caller, error) {
	return gateway.Caller{Tenant: string(tenant), Client: "admin", Permissions: gateway.AllPermissions}, nil
}

type recorder struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *recorder) Header() http.Header    { return r.header }
func (r *recorder) WriteHeader(status int) { r.status = status }

// causes is a log handler that keeps only the cause of the latest request.
type causes struct{ client *Client }

func (causes) Enabled(context.Context, slog.Level) bool { return true }
func (c causes) WithAttrs([]slog.Attr) slog.Handler     { return c }
func (c causes) WithGroup(string) slog.Handler          { return c }

func (c causes) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		if record.Message == "request" && attr.Key == "cause" {
			c.client.cause = attr.Value.String()
		}
	}
	return nil
}
