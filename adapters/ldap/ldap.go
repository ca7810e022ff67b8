// Package ldap is the adapter for OpenLDAP and Active Directory, which are two presets of it.
package ldap

import (
	"cmp"
	"net/url"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/diagnose"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/internal/setting"
)

// New returns a server for each URL, in their order. None connects before it is
// used. Each backend is an [io.Closer] and an [adapters.Pooled].
func New(config Config) ([]adapters.Server, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	layout := config.layout(new(setting.Problems))
	options := directory.Options{
		StartTLS: config.StartTLS,
		Login:    directory.NewLogin(config.BindDN, config.BindPassword, cmp.Or(config.BindBackoff, defaultBindBackoff)),
		PoolSize: cmp.Or(config.Pool.Size, defaultPoolSize),
		MaxAge:   cmp.Or(config.Pool.MaxAge, defaultMaxAge),
		MaxIdle:  cmp.Or(config.Pool.MaxIdle, defaultMaxIdle),
		PageSize: cmp.Or(config.PageSize, defaultPageSize),
	}
	var err error
	if options.TLS, err = config.ClientConfig(); err != nil {
		return nil, err
	}
	servers := make([]adapters.Server, len(config.URLs))
	for i, address := range config.URLs {
		if options.URL, err = url.Parse(address); err != nil {
			return nil, err
		}
		client, err := directory.NewClient(options)
		if err != nil {
			return nil, err
		}
		servers[i] = adapters.Server{Name: options.URL.Host, Backend: diagnose.New(store.New(layout, client), client)}
	}
	return servers, nil
}
