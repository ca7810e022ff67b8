package ldap

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	maxPoolSize = 1024
	maxPageSize = 100_000
)

// Validate reports every fault in the configuration, without I/O.
func (c Config) Validate() error {
	v := &validation{Config: c}
	v.oneOf("preset", c.Preset, presetOpenLDAP, presetAD)
	v.needs("preset", c.Preset == "", `: "openldap" or "active-directory"`)
	v.connection()
	v.places()
	v.choices()
	v.presetOnly()
	if (c.Preset == presetOpenLDAP || c.Preset == presetAD) && !v.hasBadChoice {
		c.layout(&v.problems)
	}
	return v.problems.Err()
}

type validation struct {
	Config
	problems setting.Problems
	// hasBadChoice says that the mappings cannot be built.
	hasBadChoice bool
}

func (v *validation) connection() {
	v.needs("urls", len(v.URLs) == 0, `, as in ["ldaps://ldap.example.com"]`)
	hosts := map[string]bool{}
	for i, address := range v.URLs {
		key := fmt.Sprintf("urls[%d]", i)
		switch parsed, err := url.Parse(address); {
		case err != nil || parsed.Scheme != "ldap" && parsed.Scheme != "ldaps" || parsed.Hostname() == "":
			v.problems.Add(key, "must be ldaps://HOST or ldap://HOST, with an optional port")
		case parsed.User != nil || strings.Trim(parsed.Path, "/") != "" || parsed.RawQuery != "":
			v.problems.Add(key, "must have only a host and a port; the rest goes in bind_dn and users_dn")
		case hosts[parsed.Host]:
			v.problems.Add(key, "is listed twice")
		case parsed.Scheme == "ldap" && !v.StartTLS && !v.InsecureClearText && !setting.IsLoopback(parsed.Hostname()):
			v.problems.Add(key, "would send the password in clear text; use ldaps://, set start_tls, or set insecure_clear_text")
		default:
			hosts[parsed.Host] = true
		}
	}
	_, err := v.ClientConfig()
	v.problems.Nest("", err)
	v.needs("bind_dn", v.BindDN == "" && (v.ClientCert == nil || v.BindPassword != ""), "")
	v.needs("bind_password", v.BindDN != "" && v.BindPassword == "", "")
	if v.Preset == presetOpenLDAP {
		v.name("bind_dn", v.BindDN)
	}
	v.between("pool.size", v.Pool.Size, maxPoolSize)
	v.between("page_size", v.PageSize, maxPageSize)
	for key, isNegative := range inOrder(map[string]bool{
		"bind_backoff": v.BindBackoff < 0, "pool.max_age": v.Pool.MaxAge < 0, "pool.max_idle": v.Pool.MaxIdle < 0, "max_scan": v.MaxScan < 0,
		"posix.min_id": v.POSIX.MinID < 0, "posix.max_id": v.POSIX.MaxID < 0, "posix.primary_gid": v.POSIX.PrimaryGID < 0,
	}) {
		if isNegative {
			v.problems.Add(key, "must be positive")
		}
	}
}

func (v *validation) places() {
	v.needs("users_dn", v.UsersDN == "", "")
	for key, name := range inOrder(map[string]string{
		"users_dn": v.UsersDN, "groups_dn": v.GroupsDN, "base_dn": v.BaseDN, "disabled_dn": v.DisabledDN,
		"active.policy_dn": v.Active.PolicyDN, "posix.counter_dn": v.POSIX.CounterDN,
	}) {
		v.name(key, name)
	}
	for i, name := range v.Protected {
		v.needs(fmt.Sprintf("protected[%d]", i), name == "", "")
		v.name(fmt.Sprintf("protected[%d]", i), name)
		if dn.IsValid(name) && !dn.Within(name, v.BaseDN) && !dn.Within(v.BaseDN, name) {
			v.problems.Add(fmt.Sprintf("protected[%d]", i), "must lie within base_dn, or its members would not be found")
		}
	}
	if !dn.Within(v.UsersDN, v.BaseDN) || v.GroupsDN != "" && !dn.Within(v.GroupsDN, v.BaseDN) {
		v.problems.Add("base_dn", "must hold users_dn and groups_dn")
	}
	if v.DisabledDN != "" && dn.Within(v.DisabledDN, v.UsersDN) {
		v.problems.Add("disabled_dn", "must lie outside users_dn, or deleted users would still be served")
	}
	if rdn, _ := dn.Split(v.POSIX.CounterDN); len(rdn) > 0 && rdn.Value("cn") == "" {
		v.problems.Add("posix.counter_dn", "must begin with cn=")
	}
	v.needs("users.route.by", v.Users.Route.By == "" && len(v.Users.Route.To) > 0, " with users.route.to")
	v.needs("users.route.to", v.Users.Route.By != "" && len(v.Users.Route.To) == 0, " with users.route.by")
	for value, parent := range inOrder(v.Users.Route.To) {
		if !dn.IsValid(parent) || !dn.Within(parent, v.UsersDN) {
			v.problems.Add("users.route.to."+setting.Quote(value), "must be a DN within users_dn")
		}
	}
	for key, filter := range inOrder(map[string]string{"users.filter": v.Users.Filter, "groups.filter": v.Groups.Filter}) {
		if _, err := ldap.CompileFilter(filter); filter != "" && err != nil {
			v.problems.Add(key, "must be an LDAP filter in parentheses, such as (employeeType=staff)")
		}
	}
}

func (v *validation) choices() {
	v.oneOf("on_delete", v.OnDelete, "delete", "disable")
	v.needs("disabled_dn", v.OnDelete == "disable" && v.DisabledDN == "", ` with on_delete = "disable"`)
	if v.OnDelete != "disable" && v.DisabledDN != "" {
		v.problems.Add("disabled_dn", `has no effect without on_delete = "disable"`)
	}
	v.oneOf("users.name_attribute", v.Users.NameAttribute, view.PrincipalName, view.AccountName)
	v.oneOf("groups.style", v.Groups.Style, slices.Sorted(maps.Keys(preset.GroupStyles))...)
	v.oneOf("groups.scope", v.Groups.Scope, slices.Sorted(maps.Keys(preset.GroupScopes))...)
	v.oneOf("groups.type", v.Groups.Type, slices.Sorted(maps.Keys(preset.GroupTypes))...)
	v.oneOf("active.mode", v.Active.Mode, "password", "ppolicy", "attribute")
	v.needs("active.policy_dn", v.Active.Mode == "ppolicy" && v.Active.PolicyDN == "", ` with mode = "ppolicy"`)
	v.needs("active.attribute", v.Active.Mode == "attribute" && v.Active.Attribute == "", ` with mode = "attribute"`)
	v.needs("active.off", v.Active.Mode == "attribute" && v.Active.Off == "", ` with mode = "attribute"`)
	if v.Active.Off != "" && strings.EqualFold(v.Active.On, v.Active.Off) {
		v.problems.Add("active.on", "must differ from active.off")
	}
	if v.Active.Mode != "attribute" && v.Active.Attribute != "" || v.Active.Mode != "ppolicy" && v.Active.PolicyDN != "" {
		v.problems.Add("active.mode", `must be "attribute" for active.attribute, and "ppolicy" for active.policy_dn`)
	}
	if lowest, highest := v.POSIX.idRange(); lowest > highest {
		v.problems.Add("posix.max_id", "must not be below posix.min_id")
	}
	for key, names := range inOrder(map[string][]string{
		"link_attributes": v.LinkAttributes, "users.object_classes": v.Users.ObjectClasses, "groups.object_classes": v.Groups.ObjectClasses,
		"users.rdn": ifSet(v.Users.RDN), "active.attribute": ifSet(v.Active.Attribute),
	}) {
		checkNames(&v.problems, key, names...)
	}
}

// presetOnly refuses a key that the preset would ignore.
func (v *validation) presetOnly() {
	isSet := map[string]map[string]bool{
		presetOpenLDAP: {
			"active": v.Active != activeConfig{}, "posix": v.POSIX != posixConfig{}, "users.rdn": v.Users.RDN != "",
			"groups.style": v.Groups.Style != "", "groups.use_member_of": v.Groups.UseMemberOf,
			"base_dn": v.BaseDN != "", // On AD it would hide who is an admin.
		},
		presetAD: {
			"must_change_password": v.MustChangePassword, "allow_privileged": v.AllowPrivileged,
			"users.name_attribute": v.Users.NameAttribute != "", "users.upn_suffix": v.Users.UPNSuffix != "",
			"users.ignore_proxy_addresses": v.Users.IgnoreProxyAddresses, "groups.scope": v.Groups.Scope != "", "groups.type": v.Groups.Type != "",
		},
	}
	for owner, keys := range inOrder(isSet) {
		for key, isSet := range inOrder(keys) {
			if isSet && owner != v.Preset {
				v.problems.Add(key, "is only for preset = %q", owner)
			}
		}
	}
	if v.Groups.UseMemberOf && preset.GroupStyles[v.Groups.Style].ByName {
		v.problems.Add("groups.use_member_of", "cannot work with POSIX groups")
	}
	if v.Preset == presetAD {
		v.needs("users.upn_suffix", v.upnSuffix() == "" && dn.IsValid(v.UsersDN), ", as users_dn has no DC parts")
		if v.WritePasswords && !v.isEncrypted() {
			v.problems.Add("write_passwords", "needs ldaps:// or start_tls, as AD takes passwords only over TLS")
		}
	}
}

func (v *validation) needs(key string, isMissing bool, when string) {
	if isMissing {
		v.problems.Add(key, "is required%s", when)
	}
}

func (v *validation) oneOf(key, value string, choices ...string) {
	if value != "" && !slices.Contains(choices, value) {
		v.problems.Add(key, `must be one of "%s"`, strings.Join(choices, `", "`))
		v.hasBadChoice = true
	}
}

func (v *validation) between(key string, value, limit int) {
	if value < 0 || value > limit {
		v.problems.Add(key, "must be between 1 and %d", limit)
	}
}

func (v *validation) name(key, name string) {
	if name != "" && !dn.IsValid(name) {
		v.problems.Add(key, "must be a DN, such as ou=people,dc=example,dc=com")
	}
}

var schemaName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*(;[A-Za-z0-9-]+)*$`)

// checkNames guards what goes into filters unescaped.
func checkNames(problems *setting.Problems, key string, names ...string) {
	for _, name := range names {
		if !schemaName.MatchString(name) {
			problems.Add(key, "has %q, which cannot be a name in an LDAP schema", name)
		}
	}
}

// inOrder keeps the order of problems the same from run to run.
func inOrder[V any](byKey map[string]V) func(func(string, V) bool) {
	return func(yield func(string, V) bool) {
		for _, key := range slices.Sorted(maps.Keys(byKey)) {
			if !yield(key, byKey[key]) {
				return
			}
		}
	}
}

func ifSet(text string) []string {
	if text == "" {
		return nil
	}
	return []string{text}
}
