package gateway_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/setting"
)

func TestEveryFaultyKeyIsNamed(t *testing.T) {
	for _, c := range []struct {
		config interface{ Validate() error }
		keys   []string
	}{
		{gateway.Config{}, nil},
		{gateway.TenantConfig{}, nil},
		{gateway.Config{PublicURL: "https://scim.example.test/gate/", TrustedProxies: []string{"::1", "10.0.0.0/8"}, Limits: gateway.Limits{MaxPageSize: 10}}, nil},
		{gateway.Config{PublicURL: "https://scim.example.test/scim/v2"}, []string{"public_url"}},
		{
			gateway.Config{
				PublicURL: "scim.example.test", TrustedProxies: []string{"proxy"}, TenantHeader: "X Tenant",
				Limits: gateway.Limits{BodyBytes: -1, DefaultPageSize: 20, MaxPageSize: 10},
			},
			[]string{"public_url", "trusted_proxies", "tenant_header", "limits.body_bytes", "limits.default_page_size"},
		},
		{
			gateway.TenantConfig{Hosts: []string{"acme.test:443"}, Timeout: -time.Second, Brake: gateway.Brake{Max: 5}},
			[]string{"hosts", "timeout", "brake"},
		},
	} {
		problems, _ := errors.AsType[setting.Problems](c.config.Validate())
		var keys []string
		for _, problem := range problems {
			keys = append(keys, problem.Key)
		}
		if !slices.Equal(keys, c.keys) {
			t.Errorf("%+v: got %v, want %v", c.config, problems, c.keys)
		}
	}
}
