package ldap

import (
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/mapping"
)

// Config is a tenant's ldap table. The zero value of a field means its default;
// docs/ldap-settings.md describes them all.
type Config struct {
	// Preset is "openldap" or "active-directory".
	Preset string `toml:"preset"`
	// URLs are ldaps:// or ldap://, in failover order.
	URLs []string `toml:"urls"`
	// StartTLS secures the ldap:// URLs.
	StartTLS bool `toml:"start_tls"`
	// InsecureClearText allows ldap:// without StartTLS beyond this machine.
	InsecureClearText bool `toml:"insecure_clear_text"`
	adapters.TLS

	// BindDN may be left out with a client certificate, to log in as that.
	BindDN       string `toml:"bind_dn"`
	BindPassword string `toml:"bind_password,secret"`
	// BindBackoff is the pause after the first refused bind. It grows with each further one.
	BindBackoff time.Duration `toml:"bind_backoff"`
	Pool        poolConfig    `toml:"pool"`
	PageSize    int           `toml:"page_size"`
	// MaxScan bounds the entries that are examined for a filter that the directory cannot decide.
	MaxScan int `toml:"max_scan"`

	UsersDN string `toml:"users_dn"`
	// GroupsDN may be left out, to serve no groups.
	GroupsDN string `toml:"groups_dn"`
	// BaseDN is where links to the tenant's entries are looked for.
	BaseDN string `toml:"base_dn"`
	// LinkAttributes are further attributes whose DNs follow a rename and end with a delete.
	LinkAttributes []string `toml:"link_attributes"`

	Users  usersConfig  `toml:"users"`
	Groups groupsConfig `toml:"groups"`
	Active activeConfig `toml:"active"`
	POSIX  posixConfig  `toml:"posix"`

	WritePasswords bool `toml:"write_passwords"`
	// MustChangePassword makes AD ask for a new password at the next logon.
	MustChangePassword bool `toml:"must_change_password"`
	// OnDelete is "delete", or "disable" to keep a deleted user in DisabledDN.
	OnDelete   string `toml:"on_delete"`
	DisabledDN string `toml:"disabled_dn"`
	// Protected lists DNs that no client may change, with what is below them and their members.
	Protected []string `toml:"protected"`
	// AllowPrivileged lets clients change AD's administrative accounts and groups.
	AllowPrivileged bool `toml:"allow_privileged"`
}

type poolConfig struct {
	Size    int           `toml:"size"`
	MaxAge  time.Duration `toml:"max_age"`
	MaxIdle time.Duration `toml:"max_idle"`
}

type usersConfig struct {
	mapping.Config
	// Filter is an LDAP filter that the tenant's entries must match.
	Filter string `toml:"filter"`
	// ObjectClasses are given to entries beside the preset's.
	ObjectClasses []string    `toml:"object_classes"`
	RDN           string      `toml:"rdn"`
	Route         routeConfig `toml:"route"`

	// NameAttribute is where AD keeps userName: "userPrincipalName" or "sAMAccountName".
	NameAttribute        string `toml:"name_attribute"`
	UPNSuffix            string `toml:"upn_suffix"`
	IgnoreProxyAddresses bool   `toml:"ignore_proxy_addresses"`
}

// routeConfig maps the values of a SCIM attribute to the DNs of OUs.
type routeConfig struct {
	By string            `toml:"by"`
	To map[string]string `toml:"to"`
}

type groupsConfig struct {
	mapping.Config
	Filter        string   `toml:"filter"`
	ObjectClasses []string `toml:"object_classes"`

	// Style is OpenLDAP's class of group: "groupOfNames", "groupOfUniqueNames" or "posixGroup".
	Style string `toml:"style"`
	// UseMemberOf trusts OpenLDAP's memberof overlay.
	UseMemberOf bool `toml:"use_member_of"`
	// Scope and Type are those of a new AD group.
	Scope string `toml:"scope"`
	Type  string `toml:"type"`
}

type activeConfig struct {
	// Mode is "password", "ppolicy" or "attribute".
	Mode      string `toml:"mode"`
	PolicyDN  string `toml:"policy_dn"`
	Attribute string `toml:"attribute"`
	On        string `toml:"on"`
	Off       string `toml:"off"`
}

type posixConfig struct {
	// Accounts makes each new user a posixAccount.
	Accounts      bool   `toml:"accounts"`
	MinID         int    `toml:"min_id"`
	MaxID         int    `toml:"max_id"`
	CounterDN     string `toml:"counter_dn"`
	PrimaryGID    int    `toml:"primary_gid"`
	HomeDirectory string `toml:"home_directory"`
	LoginShell    string `toml:"login_shell"`
}

const (
	presetOpenLDAP = "openldap"
	presetAD       = "active-directory"

	defaultBindBackoff = time.Minute
	defaultPoolSize    = 16
	defaultMaxAge      = 30 * time.Minute
	// defaultMaxIdle is below the time after which common load balancers forget a connection.
	defaultMaxIdle  = 3 * time.Minute
	defaultPageSize = 500
	defaultMaxScan  = 250_000
	defaultMinID    = 10_000
	defaultMaxID    = 59_999
	// defaultPrimaryGID is "users" on most systems.
	defaultPrimaryGID = 100
)
