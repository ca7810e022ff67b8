package directory

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Attributes are the attributes of a new entry.
type Attributes map[string][]string

// Add creates an entry.
func (d Directory) Add(t testserver.TB, dn string, attributes Attributes) {
	t.Helper()
	request := ldap.NewAddRequest(dn, nil)
	for name, values := range attributes {
		request.Attribute(name, values)
	}
	conn := d.admin(t)
	defer conn.Close()
	testserver.Must(t, conn.Add(request), "add "+dn)
}

// AddOU creates an organizational unit under parent and returns its DN.
func (d Directory) AddOU(t testserver.TB, parent, name string) string {
	t.Helper()
	dn := "ou=" + ldap.EscapeDN(name) + "," + parent
	d.Add(t, dn, Attributes{"objectClass": {"organizationalUnit"}, "ou": {name}})
	return dn
}

// Replace sets an attribute's values; with none, it removes the attribute.
func (d Directory) Replace(t testserver.TB, dn, attribute string, values ...string) {
	t.Helper()
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace(attribute, values)
	conn := d.admin(t)
	defer conn.Close()
	testserver.Must(t, conn.Modify(request), "replace "+attribute+" of "+dn)
}

// Delete removes an entry and all below it.
func (d Directory) Delete(t testserver.TB, dn string) {
	t.Helper()
	conn := d.admin(t)
	defer conn.Close()
	subtree := &ldap.SearchRequest{BaseDN: dn, Scope: ldap.ScopeWholeSubtree, Filter: "(objectClass=*)", Attributes: []string{"1.1"}}
	result, err := conn.SearchWithPaging(subtree, 1000)
	testserver.Must(t, err, "list "+dn)
	// A child's DN is longer than its parent's, so children go first.
	slices.SortFunc(result.Entries, func(a, b *ldap.Entry) int { return cmp.Compare(len(b.DN), len(a.DN)) })
	for _, entry := range result.Entries {
		testserver.Must(t, conn.Del(ldap.NewDelRequest(entry.DN, nil)), "delete "+entry.DN)
	}
}

// LDIF applies LDIF records, which are adds unless they have a changetype. Tabs that start a line
// are dropped, and $BASE, $USERS and $GROUPS stand for this directory's DNs.
func (d Directory) LDIF(t testserver.TB, ldif string) {
	t.Helper()
	command := testserver.Command{
		Path: testserver.Program(t, "ldapmodify", "ldap-utils"),
		Args: []string{
			"-a", "-x", "-H", d.URL, "-D", d.AdminDN, "-w", d.AdminPassword,
			"-f", testserver.WriteFile(t, testserver.Dir(t), "seed.ldif", []byte(d.Expand(ldif))),
		},
	}
	if d.CA != nil {
		command.Env = []string{"LDAPTLS_CACERT=" + d.CA.File}
	}
	command.Run(t)
}

// Expand returns the text that LDIF would apply.
func (d Directory) Expand(ldif string) string {
	var text strings.Builder
	for line := range strings.Lines(ldif) {
		text.WriteString(strings.TrimLeft(line, "\t"))
	}
	return strings.NewReplacer("$BASE", d.BaseDN, "$USERS", d.UsersDN, "$GROUPS", d.GroupsDN).Replace(text.String()) + "\n"
}

// Branch creates a new OU under BaseDN with empty people and groups OUs, and returns the Directory for it.
func (d Directory) Branch(t testserver.TB) Directory {
	t.Helper()
	d.BaseDN = d.AddOU(t, d.BaseDN, "test-"+strings.ToLower(rand.Text()[:10]))
	d.UsersDN = d.AddOU(t, d.BaseDN, "people")
	d.GroupsDN = d.AddOU(t, d.BaseDN, "groups")
	return d
}
