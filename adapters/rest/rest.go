// Package rest is the adapter for JSON APIs. The configuration alone describes
// the API; docs/rest.md has every key.
package rest

import (
	"crypto/tls"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/store"
	"github.com/scimgate/scimgate/internal/setting"
)

// Config is the rest table of a tenant.
type Config struct {
	// Preset is "scim" for another SCIM server, or "" for an API that the other keys describe.
	Preset string `toml:"preset"`
	httpapi.Connection
	adapters.TLS
	store.Layout
}

// Validate returns every fault in the configuration. It does no I/O.
func (c Config) Validate() error {
	_, _, err := c.prepare()
	return err
}

// New returns a server for each base URL, in failover order. It does no I/O.
// Each Backend is also an [io.Closer].
func New(config Config) ([]adapters.Server, error) {
	model, security, err := config.prepare()
	if err != nil {
		return nil, err
	}
	clients, err := httpapi.New(config.Connection, security, presets[config.Preset].mediaType)
	if err != nil {
		return nil, err
	}
	servers := make([]adapters.Server, len(clients))
	for i, client := range clients {
		servers[i] = adapters.Server{Name: client.Name, Backend: store.New(model, client)}
	}
	return servers, nil
}

func (c Config) prepare() (*store.Model, *tls.Config, error) {
	var problems setting.Problems
	problems.Nest("", c.Connection.Validate())
	security, err := c.ClientConfig()
	problems.Nest("", err)
	preset, known := presets[c.Preset]
	if !known {
		problems.Add("preset", `must be "scim", or be left out for an API that the other keys describe`)
		return nil, nil, problems
	}
	model, err := store.NewModel(preset.complete(c.Layout), preset.dialect)
	problems.Nest("", err)
	return model, security, problems.Err()
}
