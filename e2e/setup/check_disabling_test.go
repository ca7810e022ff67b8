package setup_test

import (
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// expectDisablingWorks disables and enables ada through a gateway, and asks the server each time.
func expectDisablingWorks(t *testing.T, server *slapd.Server, config string) {
	t.Helper()
	acme := harness.Start(t, config).Tenant("acme")
	id := acme.Find("/Users", `userName eq "ada"`).Is(200).Text("Resources.0.id")
	for _, active := range []bool{false, true} {
		acme.Patch("/Users/"+id, `{"op": "replace", "path": "active", "value": %s}`, active).Is(200)
		if canBind := server.CanBind(t, "uid=ada,"+slapd.UsersDN, "ada-secret"); canBind != active {
			t.Errorf("with active = %t, a bind gives %t", active, canBind)
		}
	}
}

func TestTheLDIFMakesAPolicyLockStopBinds(t *testing.T) {
	t.Parallel()
	server := configurable(t, slapd.Options{LDIF: ada})
	config := openLDAP(server.Directory, `active = { mode = "ppolicy", policy_dn = "`+slapd.PolicyDN+`" }`)

	apply(t, server, checkConfig(t, config).hasErrors(1).says(failure, "active.mode", "would not stop binds", "no ppolicy overlay"))
	apply(t, server, checkConfig(t, config).hasErrors(1).says(failure, "active.policy_dn", "would not stop binds", "no password policy"))
	checkConfig(t, config).hasErrors(0).says(ok, "active.mode", "stops binds")
	expectDisablingWorks(t, server, config)
}

func TestCheckSeesThroughALockAttributeWithoutAPolicy(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.PPolicy}})
	checkConfig(t, openLDAP(server.Directory, `active = { mode = "attribute", attribute = "pwdAccountLockedTime", off = "000001010000Z" }`)).
		hasErrors(1).says(failure, "active.attribute", "would not stop binds", "no password policy")
}

func TestTheLDIFLetsTheGatewaySealPasswords(t *testing.T) {
	t.Parallel()
	for _, level := range []string{"none", "search", "=w"} {
		t.Run(level, func(t *testing.T) {
			rule := `access to dn.subtree="` + slapd.UsersDN + `" attrs=userPassword by anonymous auth by * ` + level
			server := configurable(t, slapd.Options{LDIF: ada, Access: []string{rule}})
			config := openLDAP(server.Directory, "")

			apply(t, server, checkConfig(t, config).hasErrors(1).says(failure, "active.mode", "may not read userPassword"))
			checkConfig(t, config).hasErrors(0)
			expectDisablingWorks(t, server, config)
		})
	}
}

func TestTheLDIFGetsASealPastAStrictPolicy(t *testing.T) {
	t.Parallel()
	server := configurable(t, slapd.Options{LDIF: ada, Lockout: true})
	config := openLDAP(server.Directory, "")
	checkConfig(t, config).hasErrors(0).lacks("manage access")

	server.Replace(t, slapd.PolicyDN, "pwdInHistory", "3")
	server.Replace(t, slapd.PolicyDN, "pwdCheckQuality", "2")
	apply(t, server, checkConfig(t, config).hasErrors(0).says(warning, "active.mode", slapd.PolicyDN, "manage access"))
	expectDisablingWorks(t, server, config)
}

func TestCheckWarnsOfKeysThatOutliveADisable(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{
		Global: []string{"objectclass ( 1.3.6.1.4.1.24552.500.1.1.2.0 NAME 'ldapPublicKey' SUP top AUXILIARY )"}, LDIF: ada,
	})
	server.Replace(t, "uid=ada,"+slapd.UsersDN, "objectClass", "inetOrgPerson", "ldapPublicKey")
	checkConfig(t, openLDAP(server.Directory, "")).hasErrors(0).says(warning, "active.mode", "uid=ada", "an SSH key")
}
