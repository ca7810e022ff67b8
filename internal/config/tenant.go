package config

import (
	"fmt"
	"log/slog"
	"reflect"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/adapters/rest"
	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/metrics"
)

// Tenant is a [tenants.NAME] table. It has exactly one backend.
type Tenant struct {
	Gateway gateway.TenantConfig `toml:",inline"`
	Auth    auth.TenantConfig    `toml:",inline"`
	LDAP    *ldap.Config         `toml:"ldap"`
	REST    *rest.Config         `toml:"rest"`
}

// BackendKey is the name of the backend's table.
func (t Tenant) BackendKey() string {
	if t.LDAP != nil {
		return "ldap"
	}
	return "rest"
}

// Servers builds the adapters of the tenant's backend. They connect when first used.
func (t Tenant) Servers() ([]adapters.Server, error) {
	if t.LDAP != nil {
		return ldap.New(*t.LDAP)
	}
	return rest.New(*t.REST)
}

// Open builds the tenant under the given name. It connects when first used.
func (t Tenant) Open(name string, m *metrics.Metrics, logger *slog.Logger) (*gateway.Tenant, error) {
	var problems setting.Problems
	servers, err := t.Servers()
	if err != nil {
		problems.Nest(TenantKey(name)+"."+t.BackendKey(), err)
		return nil, problems
	}
	return gateway.NewTenant(name, t.Gateway, servers, m, logger)
}

// SameBackend reports whether two tenants differ in no more than who may sign in.
func (t Tenant) SameBackend(other Tenant) bool {
	t.Auth = other.Auth
	return reflect.DeepEqual(t, other)
}

func (t Tenant) validate(hasTLS bool) error {
	var problems setting.Problems
	problems.Nest("", t.Gateway.Validate())
	if (t.LDAP == nil) == (t.REST == nil) {
		problems.Add("", "needs exactly one backend: an ldap table or a rest table")
	}
	if t.LDAP != nil {
		problems.Nest("ldap", t.LDAP.Validate())
	}
	if t.REST != nil {
		problems.Nest("rest", t.REST.Validate())
	}
	for i, credential := range t.Auth.Credentials {
		if !hasTLS && (credential.Certificate != nil || credential.CertificateName != "") {
			problems.Add(fmt.Sprintf("credentials[%d]", i), "is a client certificate, which needs server.tls_cert_file")
		}
	}
	return problems.Err()
}
