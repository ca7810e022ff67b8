package setup_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestCheckPassesASoundOpenLDAPAndChangesNothing(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{People: 600, Everyone: true})
	revisions := func() (all []string) {
		for _, entry := range server.Search(t, "(objectClass=*)") {
			all = append(all, entry.DN+" "+entry.Get("entryCSN"))
		}
		return all
	}
	before := revisions()

	r := checkConfig(t, openLDAP(server.Directory, "start_tls = true\npool.size = 1")).hasErrors(0)
	r.says(ok, "users_dn", `reads as userName "user000001"`)
	r.says(ok, "users_dn", "users listed: 600")
	r.says(ok, "groups_dn", `reads as displayName "everyone"`)
	r.says(ok, "active.mode", "stops binds")
	r.lacks("size limit")
	if diff := cmp.Diff(before, revisions()); diff != "" {
		t.Error(diff)
	}
}

func TestCheckExplainsSettingsThatDoNotFit(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	dir.LDIF(t, ada+`
		dn: cn=team,$GROUPS
		objectClass: groupOfNames
		cn: team
		member: uid=ada,$USERS
	`)
	for _, test := range []struct {
		keys      string
		severity  checkup.Severity
		key, want string
	}{
		{`users.attributes.title = "titel"`, failure, "users.attributes.title", "Did you mean title?"},
		{`users.attributes.nickName = "gn"`, failure, "users.attributes.nickName", "Write givenName."},
		{`users.attributes.nickName = "loginShell"`, failure, "users.attributes.nickName", "users.object_classes: posixAccount"},
		{`users.attributes.nickName = "creatorsName"`, failure, "users.attributes.nickName", "only the server may write"},
		{`users.computed.badge = "x"`, failure, "users.computed.badge", "no attribute badge"},
		{`groups.attributes.externalId = "mail"`, failure, "groups.attributes.externalId", "not allowed in an entry of class groupOfNames"},
		{`users.object_classes = ["shadowAcount"]`, failure, "users.object_classes", "Did you mean shadowAccount?"},
		{`users.object_classes = ["posixAccount"]`, failure, "users.attributes", "require homeDirectory"},
		{`link_attributes = ["secretarry"]`, failure, "link_attributes", "Did you mean secretary?"},
		{`groups.use_member_of = true`, failure, "groups.use_member_of", "memberOf does not say so"},
		{"on_delete = 'disable'\ndisabled_dn = 'ou=gone," + dir.BaseDN + "'", failure, "disabled_dn", "does not exist"},
		{"users.route = { by = 'title', to = { boss = 'ou=top," + dir.UsersDN + "' } }", failure, "users.route.to.boss", "does not exist"},
		{`active = { mode = "attribute", attribute = "enabld", off = "no" }`, failure, "active.attribute", "no attribute enabld"},
		{`active = { mode = "attribute", attribute = "description", off = "no" }`, warning, "active.attribute", "can still bind"},
		{`protected = ["uid=adda,` + dir.UsersDN + `"]`, warning, "protected[0]", "protects nobody"},
		{`users.filter = "(title=staff)"`, warning, "users.filter", "leaves out all"},
		{`groups.style = "groupOfUniqueNames"`, warning, "groups.style", `groups.style = "groupOfNames"`},
		{"users.attributes.userName = 'carLicense'\nusers.rdn = 'cn'", warning, "users.attributes.userName", "have no carLicense"},
	} {
		t.Run(test.keys, func(t *testing.T) {
			r := checkConfig(t, openLDAP(dir, test.keys))
			r.says(test.severity, test.key, test.want)
			if r.OK != (test.severity == warning) {
				t.Errorf("ok is %t: %s", r.OK, r.text)
			}
		})
	}
	for _, sound := range []string{
		`users.attributes.nickName = { to = "creatorsName", read_only = true }`,
		"users.attributes.nickName = 'loginShell'\nusers.object_classes = ['extensibleObject']",
		`users.attributes.nickName = "description;lang-de"`,
		"posix.accounts = true\ngroups.style = 'posixGroup'",
	} {
		t.Run(sound, func(t *testing.T) { checkConfig(t, openLDAP(dir, sound)).hasErrors(0) })
	}
	wrongPreset := activeDirectory(dir, "")
	checkConfig(t, wrongPreset).hasErrors(1).says(failure, "preset", `preset = "openldap"`)
}

func TestCheckExplainsAWrongBase(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{People: 1})
	at := func(usersDN string) report {
		dir := server.Directory
		dir.UsersDN = usersDN
		return checkConfig(t, openLDAP(dir, ""))
	}
	at("ou=peeple,"+slapd.Suffix).hasErrors(1).says(failure, "users_dn", "does not exist", "most similar OU is "+slapd.UsersDN)
	at("ou=people,dc=example,dc=com").hasErrors(1).says(failure, "users_dn", "this server holds: "+slapd.Suffix)
	at(slapd.GroupsDN).hasErrors(0).says(warning, "users_dn", "sees no users", "some in "+slapd.UsersDN)
}

func TestTheLDIFLiftsASizeLimit(t *testing.T) {
	t.Parallel()
	limit := func(text string) []string { return []string{"sizelimit " + text} }
	for name, test := range map[string]struct {
		options   slapd.Options
		key, want string
	}{
		"stock":      {slapd.Options{StockSizeLimit: true}, "bind_dn", "cuts lists short"},
		"page size":  {slapd.Options{Database: limit("size.pr=100")}, "page_size", "pages of 500"},
		"no paging":  {slapd.Options{Database: limit("size.prtotal=disabled")}, "bind_dn", "cuts lists short"},
		"candidates": {slapd.Options{Database: limit("size.unchecked=100")}, "bind_dn", "size.unchecked"},
	} {
		t.Run(name, func(t *testing.T) {
			test.options.People = 600
			server := configurable(t, test.options)
			config := openLDAP(server.Directory, "")
			apply(t, server, checkConfig(t, config).hasErrors(1).says(failure, test.key, test.want))
			checkConfig(t, config).hasErrors(0).says(ok, "users_dn", "users listed: 600")
		})
	}
}

func TestCheckWarnsOfASizeLimitThatIsStillAhead(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{StockSizeLimit: true, People: 600})
	checkConfig(t, openLDAP(server.Fresh(t), "")).hasErrors(0).says(warning, "bind_dn", "once the tenant has grown", "olcLimits")
}

// A limit on candidates makes a missing index show without a clock.
func TestTheLDIFAddsAMissingIndex(t *testing.T) {
	t.Parallel()
	server := configurable(t, slapd.Options{People: 600, Database: []string{"limits users size.unchecked=100"}})
	finding := checkConfig(t, openLDAP(server.Directory, `users.attributes.externalId = "carLicense"`)).
		says(warning, "users.attributes.externalId", "carLicense", "no index")
	apply(t, server, finding)
	if indexes := server.Entry(t, "olcDatabase={1}mdb,cn=config").All("olcDbIndex"); !strings.Contains(fmt.Sprint(indexes), "carLicense eq") {
		t.Errorf("the indexes are %q", indexes)
	}
}

func TestTheLDIFShowsHiddenIDs(t *testing.T) {
	t.Parallel()
	server := configurable(t, slapd.Options{People: 1, Access: []string{"access to attrs=entryUUID by * none"}})
	config := openLDAP(server.Directory, "")
	apply(t, server, checkConfig(t, config).hasErrors(1).says(failure, "bind_dn", "may not read entryUUID"))
	checkConfig(t, config).hasErrors(0)
}
