// Package config is the whole configuration: it joins the keys that each package owns.
package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/ratelimit/redislimit"
)

// Config is a config file, with its secrets and the files that it names read in.
type Config struct {
	Server  Server             `toml:"server"`
	Log     Log                `toml:"log"`
	Audit   Audit              `toml:"audit"`
	Tracing *Tracing           `toml:"tracing"`
	Redis   *redislimit.Config `toml:"redis"`
	Auth    auth.Config        `toml:",inline"`
	Tenants map[string]Tenant  `toml:"tenants"`

	weakSecrets setting.Problems
}

// Load reads and validates a file. It fails with a [*tomlfile.Error].
func Load(file string) (_ *Config, err error) {
	var c Config
	if c.weakSecrets, err = tomlfile.Load(file, &c); err != nil {
		return nil, err
	}
	return &c, nil
}

// Parse is [Load] for a text, whose file names start from the working directory.
func Parse(name, text string) (_ *Config, err error) {
	var c Config
	if c.weakSecrets, err = tomlfile.Parse(name, []byte(text), &c); err != nil {
		return nil, err
	}
	return &c, nil
}

// Validate returns all faults as [setting.Problems].
func (c *Config) Validate() error {
	var problems setting.Problems
	problems.Nest("server", c.Server.validate())
	problems.Nest("log", c.Log.validate())
	problems.Nest("audit", c.Audit.validate())
	if c.Tracing != nil {
		problems.Nest("tracing", c.Tracing.validate())
	}
	if c.Redis != nil {
		problems.Nest("redis", c.Redis.Validate())
	}
	if len(c.Tenants) == 0 {
		problems.Add("tenants", "needs at least one, such as [tenants.acme]; `scimgate init` writes a file to start from")
	}
	for _, name := range c.TenantNames() {
		if !setting.IsTenantName(name) {
			problems.Add(TenantKey(name), "must be named by up to 64 letters, digits, dots, dashes or underscores, starting with a letter or digit")
		}
		problems.Nest(TenantKey(name), c.Tenants[name].validate(c.Server.HasTLS()))
	}
	c.validateHosts(&problems)
	problems.Nest("", auth.Validate(c.Auth, c.Credentials()))
	return problems.Err()
}

func (c *Config) validateHosts(problems *setting.Problems) {
	owners := map[string]string{}
	for _, name := range c.TenantNames() {
		for _, host := range c.Tenants[name].Gateway.Hosts {
			host = strings.ToLower(host)
			if owner, taken := owners[host]; taken && owner != name {
				problems.Add(TenantKey(name)+".hosts", "has %s, which is a host of %s too", host, owner)
			}
			owners[host] = name
		}
	}
}

// Warnings returns what is allowed but probably not meant, or will soon stop working.
func (c *Config) Warnings() setting.Problems {
	var warnings setting.Problems
	warnings.Nest("server", c.Server.warnings().Err())
	if c.Redis != nil && c.Server.SigningKey == "" && c.issuesAccessTokens() {
		warnings.Add("server.signing_key", "is not set, so replicas refuse each other's OAuth access tokens")
	}
	return slices.Concat(warnings, c.weakSecrets, auth.Warnings(c.Auth, c.Credentials()))
}

func (c *Config) issuesAccessTokens() bool {
	for _, tenant := range c.Tenants {
		if slices.ContainsFunc(tenant.Auth.Credentials, func(c auth.Credential) bool { return c.ClientID != "" }) {
			return true
		}
	}
	return false
}

// TenantNames lists the tenants in order.
func (c *Config) TenantNames() []string {
	return slices.Sorted(maps.Keys(c.Tenants))
}

// Credentials returns the part of each tenant that says who may sign in.
func (c *Config) Credentials() map[string]auth.TenantConfig {
	credentials := make(map[string]auth.TenantConfig, len(c.Tenants))
	for name, tenant := range c.Tenants {
		credentials[name] = tenant.Auth
	}
	return credentials
}

// TenantKey spells the key of a tenant's table.
func TenantKey(name string) string {
	return "tenants." + setting.Quote(name)
}

// ChooseTenant checks a name from the command line. With one tenant, the name may be "".
func (c *Config) ChooseTenant(name string) (string, error) {
	names := c.TenantNames()
	if name == "" && len(names) == 1 {
		return names[0], nil
	}
	if !slices.Contains(names, name) {
		return "", fmt.Errorf("--tenant must be one of %s", strings.Join(names, ", "))
	}
	return name, nil
}
