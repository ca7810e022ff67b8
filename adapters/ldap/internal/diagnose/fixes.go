package diagnose

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
)

// The gateway's account cannot read cn=config, so the LDIF has the names that Debian and Ubuntu use.
const (
	database  = "olcDatabase={1}mdb,cn=config"
	howToLoad = " On the server, give this to `ldapmodify -Y EXTERNAL -H ldapi:///` (your database may have another number than {1}):\n"
)

func (e *exam) accountName() string {
	return cmp.Or(e.Protection.Account, "THE-DN-OF-THE-CLIENT-CERTIFICATE")
}

func addToDatabase(attribute string, values ...string) string {
	line := "\n" + attribute + ": "
	return "dn: " + database + "\nchangetype: modify\nadd: " + attribute + line + strings.Join(values, line) + "\n"
}

// limitsLDIF puts its rule first, as the first that matches counts.
func (e *exam) limitsLDIF() string {
	rule := `{0}dn.exact="` + e.accountName() + `" size.pr=unlimited size.prtotal=unlimited size.unchecked=unlimited`
	return "Lift the limit for this account; if the database has other olcLimits, restart slapd afterwards." + howToLoad + addToDatabase("olcLimits", rule)
}

// grantLDIF leaves everyone else to the rules that are there. Without an attribute it grants all.
func (e *exam) grantLDIF(level, base, attribute string) string {
	what := `dn.subtree="` + base + `"`
	if attribute != "" {
		what += " attrs=" + attribute
	}
	rule := "{0}to " + what + ` by dn.exact="` + e.accountName() + `" ` + level + " by * break"
	return "Grant the right." + howToLoad + addToDatabase("olcAccess", rule)
}

func (e *exam) grant(c *store.Collection) string {
	if e.isAD() {
		return fmt.Sprintf("Let %s read all properties in %s.", e.accountName(), c.Base)
	}
	return e.grantLDIF("write", c.Base, "")
}

func (e *exam) indexFix(attributes []string) string {
	if e.isAD() {
		return `Tick "Index this attribute" in the Active Directory Schema snap-in, or map to an attribute that has an index.`
	}
	indexes := make([]string, len(attributes))
	for i, attribute := range attributes {
		indexes[i] = attribute + " eq"
	}
	return "Add the indexes, and let slapd finish building them before you next stop it." + howToLoad + addToDatabase("olcDbIndex", indexes...)
}

func overlayLDIF() string {
	return "Either " + useDefaultMode + ". Or add it, leaving out the first record if the module is loaded." + howToLoad + `dn: cn=module{0},cn=config
changetype: modify
add: olcModuleLoad
olcModuleLoad: ppolicy

dn: olcOverlay=ppolicy,` + database + `
changetype: add
objectClass: olcPPolicyConfig
olcOverlay: ppolicy
`
}

// policyLDIF makes a policy that asks nothing of passwords.
func policyLDIF(name string) string {
	const correct = "Set policy_dn to an entry of class pwdPolicy that the gateway's account may read"
	rdn, _ := dn.Split(name)
	if cn := rdn.Value("cn"); cn == "" || strings.ContainsAny(cn, "\r\n") {
		return correct + "."
	}
	return fmt.Sprintf(`%s, or create one: give this to ldapmodify as the directory's administrator.
dn: %s
changetype: add
objectClass: device
objectClass: pwdPolicy
cn: %s
pwdAttribute: userPassword
`, correct, name, rdn.Value("cn"))
}
