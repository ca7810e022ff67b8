package openldap_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

const (
	people = slapd.UsersDN
	ada    = "uid=ada," + people
	zoe    = `uid=Zoë\, \#1\+李,` + people
	staff  = "cn=staff," + slapd.GroupsDN
)

const seed = `
	dn: ` + ada + `
	objectClass: inetOrgPerson
	uid: ada
	cn: Ada  Lovelace
	sn: Lovelace
	mail: Ada@Example.test
	telephoneNumber: +1 555-0100
	labeledURI: urn:X
	userPassword: secret

	dn: ` + zoe + `
	objectClass: inetOrgPerson
	objectClass: posixAccount
	uid: Zoë, #1+李
	cn: x*(y)\z
	sn: Li
	uidNumber: 900
	gidNumber: 10
	homeDirectory: /home/z
	manager: ` + ada + `

	dn: ou=nested,$USERS
	objectClass: organizationalUnit
	ou: nested

	dn: cn=Bob+sn=B,ou=nested,$USERS
	objectClass: person
	cn: Bob
	sn: B

	dn: ` + staff + `
	objectClass: groupOfNames
	cn: staff
	member: ` + ada + `
	member:
`

// step is a request, and whatever its answer holds beyond the result code.
type step func(*ldap.Conn) ([]string, error)

type outcome struct {
	Code   uint16
	Answer []string
	Tree   []string
}

// pair is a real slapd and its likeness, with the same entries.
type pair struct{ real, likeness *ldap.Conn }

func startPair(t *testing.T) pair {
	t.Helper()
	connect := func(dir directory.Directory) *ldap.Conn {
		dir.LDIF(t, seed)
		return dir.Gateway(t)
	}
	return pair{connect(slapd.Start(t, slapd.Options{}).Directory), connect(scripted.OpenLDAP(t, openldap.Options{}).Directory)}
}

// check takes a step on both servers. Their answers and entries must agree, and the code must be the one expected.
func (p pair) check(t *testing.T, code uint16, take step) {
	t.Helper()
	want, got := observe(t, p.real, take), observe(t, p.likeness, take)
	if want.Code != code {
		t.Errorf("slapd answers %d, not %d", want.Code, code)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-slapd +likeness:\n%s", diff)
	}
}

func observe(t *testing.T, conn *ldap.Conn, take step) (o outcome) {
	t.Helper()
	var err error
	o.Answer, err = take(conn)
	if refusal, ok := errors.AsType[*ldap.Error](err); ok {
		o.Code, err = refusal.ResultCode, nil
	}
	testserver.Must(t, err, "take the step")
	for _, base := range []string{people, slapd.GroupsDN} {
		entries, err := search(base, ldap.ScopeWholeSubtree, "(objectClass=*)", "*", "entryDN", "structuralObjectClass")(conn)
		testserver.Must(t, err, "list "+base)
		o.Tree = append(o.Tree, entries...)
	}
	return o
}

func search(base string, scope int, filter string, attributes ...string) step {
	return func(conn *ldap.Conn) (lines []string, err error) {
		result, err := conn.Search(&ldap.SearchRequest{BaseDN: base, Scope: scope, Filter: filter, Attributes: attributes})
		if err != nil {
			return nil, err
		}
		for _, entry := range result.Entries {
			lines = append(lines, entry.DN)
			for _, a := range entry.Attributes {
				lines = append(lines, fmt.Sprintf("%s: %s %q", entry.DN, a.Name, a.Values))
			}
		}
		slices.Sort(lines)
		return lines, nil
	}
}

// changes reads "+name=value", "-name=value", "-name", "=name=value" and "=name".
func changes(specs ...string) []ldap.Change {
	operations := map[byte]uint{'+': ldap.AddAttribute, '-': ldap.DeleteAttribute, '=': ldap.ReplaceAttribute}
	var all []ldap.Change
	for _, spec := range specs {
		parts := strings.SplitN(spec[1:], "=", 2)
		all = append(all, ldap.Change{Operation: operations[spec[0]], Modification: ldap.PartialAttribute{Type: parts[0], Vals: parts[1:]}})
	}
	return all
}

func modify(dn string, control ldap.Control, specs ...string) step {
	request := &ldap.ModifyRequest{DN: dn, Changes: changes(specs...)}
	if control != nil {
		request.Controls = []ldap.Control{control}
	}
	return func(conn *ldap.Conn) (controls []string, err error) {
		result, err := conn.ModifyWithResult(request)
		if err != nil {
			return nil, err
		}
		for _, control := range result.Controls {
			controls = append(controls, control.String())
		}
		return controls, nil
	}
}

func add(dn string, specs ...string) step {
	request := ldap.NewAddRequest(dn, nil)
	for _, change := range changes(specs...) {
		request.Attribute(change.Modification.Type, change.Modification.Vals)
	}
	return func(conn *ldap.Conn) ([]string, error) { return nil, conn.Add(request) }
}

func rename(dn, rdn string, deleteOld bool, parent string) step {
	return func(conn *ldap.Conn) ([]string, error) {
		return nil, conn.ModifyDN(ldap.NewModifyDNRequest(dn, rdn, deleteOld, parent))
	}
}

func remove(dn string, controls ...ldap.Control) step {
	return func(conn *ldap.Conn) ([]string, error) { return nil, conn.Del(ldap.NewDelRequest(dn, controls)) }
}

func compare(dn, attribute, value string) step {
	return func(conn *ldap.Conn) ([]string, error) {
		same, err := conn.Compare(dn, attribute, value)
		return []string{fmt.Sprint(same)}, err
	}
}

func assertion(t *testing.T, filter string) ldap.Control {
	t.Helper()
	packet, err := ldap.CompileFilter(filter)
	testserver.Must(t, err, "compile "+filter)
	return ldap.NewControlString(ldapserver.OIDAssertion, true, string(packet.Bytes()))
}

func TestFiltersMatchAsInSlapd(t *testing.T) {
	servers := startPair(t)
	for _, filter := range []string{
		"(uid=ADA)", "(cn= ada lovelace )", "(uid=zoË, #1+李)", `(cn=x\2a\28y\29\5cz)`, "(mail=ada@example.TEST)",
		"(telephoneNumber=+15550100)", "(labeledURI=urn:X)", "(labeledURI=urn:x)", "(labeledURI=urn*)", "(mail=*)",
		"(cn=ada*)", "(cn=*LACE)", "(cn=a*o*l*e)", "(cn=*a l*)", "(cn=*d *)", "(uid=ad*da)", "(telephoneNumber=*5-501*)",
		"(uidNumber>=1000)", "(uidNumber<=1000)", "(uid>=a)", "(!(uid>=a))", "(createTimestamp>=20000101000000Z)",
		"(modifyTimestamp<=20000101000000.5Z)", "(entryUUID>=00000000-0000-0000-0000-000000000000)", "(!(entryUUID=nonsense))",
		"(objectClass=person)", "(objectClass=top)", "(!(objectClass=nonsense))", "(!(nonsense=x))", "(|(nonsense=x)(uid=ada))",
		"(&(objectClass=inetOrgPerson)(!(uid=ada)))", "(|(uid=ada)(cn=ada lovelace)(cn=bob))", "(!(&(nonsense=x)(uid=ada)))",
		"(manager=UID=Ada, OU=people,dc=example,dc=test)", "(!(manager=nonsense))", "(!(mail=jörg@example.test))", "(sn~=lovelace)",
		"(uid:caseExactMatch:=ada)", "(uid:caseExactMatch:=Ada)", "(uid:2.5.13.3:=b)", "(ou:dn:=nested)", "(!(uid:1.2.3:=ada))",
		"(entryDN:dnSubtreeMatch:=ou=nested," + people + ")", "(entryDN=" + ada + ")",
	} {
		t.Run(filter, func(t *testing.T) { servers.check(t, 0, search(people, ldap.ScopeWholeSubtree, filter, "1.1")) })
	}
}

func TestRequestsAreAnsweredAsBySlapd(t *testing.T) {
	servers := startPair(t)
	permissive := ldap.NewControlString(ldapserver.OIDPermissive, false, "")
	postRead := ldap.NewControlString(ldapserver.OIDPostRead, false, "\x30\x07\x04\x05title")
	const eve, person = "uid=eve," + people, "+objectClass=inetOrgPerson"

	// Each step finds what the ones before it left.
	steps := []struct {
		name string
		code uint16
		take step
	}{
		{"base scope", 0, search("UID=ADA,"+people, ldap.ScopeBaseObject, "(objectClass=*)", "CN", "nonsense")},
		{"one level", 0, search(people, ldap.ScopeSingleLevel, "(objectClass=*)")},
		{"children", 0, search(people, ldap.ScopeChildren, "(objectClass=*)")},
		{"missing base", 32, search(eve, ldap.ScopeBaseObject, "(objectClass=*)")},
		{"malformed base", 34, search("nonsense", ldap.ScopeBaseObject, "(objectClass=*)")},
		{"root DSE", 0, search("", ldap.ScopeBaseObject, "(objectClass=*)", "namingContexts", "objectClass")},
		{"compare true", 0, compare(staff, "member", "UID=ada,"+people)},
		{"compare false", 0, compare(staff, "member", eve)},
		{"compare absent", 16, compare(ada, "title", "x")},

		{"add twice", 68, add("uid=ADA,"+people, person, "+cn=a", "+sn=a")},
		{"add without parent", 32, add("uid=eve,ou=nowhere,"+people, person, "+cn=a", "+sn=a")},
		{"add without sn", 65, add(eve, person, "+cn=a")},
		{"add without class", 65, add(eve, "+cn=a")},
		{"add unknown class", 21, add(eve, "+objectClass=nonsense")},
		{"add empty group", 65, add("cn=none,"+slapd.GroupsDN, "+objectClass=groupOfNames")},
		{"add without the RDN's value", 0, add(eve, person, "+cn=Eve", "+sn=E")},
		{"add with specials", 0, add(`uid=\#a=b\;\<\"\\,`+people, person, "+cn=a", "+sn=a")},

		{"modify", 0, modify(ada, nil, "+title=Countess", "=sn=King", "-mail=ADA@example.test", "=description")},
		{"value exists", 20, modify(ada, nil, "=sn=Undone", "+title=countess")},
		{"no such value", 16, modify(ada, nil, "=sn=Undone", "-title=Queen")},
		{"no such attribute", 16, modify(ada, nil, "-mail")},
		{"permissive add", 0, modify(ada, permissive, "+title=countess", "+mobile=1")},
		{"permissive delete of an attribute", 0, modify(ada, permissive, "-mail", "-pager=1")},
		{"permissive delete of a value", 16, modify(staff, permissive, "-member="+eve)},
		{"undefined type", 17, modify(ada, nil, "=pwdAccountLockedTime=000001010000Z")},
		{"type not allowed", 65, modify(staff, nil, "+labeledURI=x")},
		{"auxiliary class", 0, modify(staff, nil, "+objectClass=labeledURIObject", "+labeledURI=x")},
		{"second structural class", 65, modify(staff, nil, "+objectClass=posixGroup", "+gidNumber=1")},
		{"other structural class", 69, modify("cn=Bob+sn=B,ou=nested,"+people, nil, person)},
		{"mail not ASCII", 21, modify(ada, nil, "+mail=jörg@example.test")},
		{"bad telephone", 21, modify(ada, nil, "+mobile=555 #12")},
		{"bad address", 21, modify(ada, nil, `+postalAddress=a\b`)},
		{"empty value", 21, modify(ada, nil, "=title=")},
		{"second single value", 19, modify(ada, nil, "+displayName=a", "+displayName=b")},
		{"operational", 19, modify(ada, nil, "=createTimestamp=20000101000000Z")},
		{"the RDN's value", 64, modify(ada, nil, "=uid=other")},
		{"last member", 65, modify(staff, nil, "-member")},
		{"assertion fails", 122, modify(ada, assertion(t, "(sn=Lovelace)"), "=title=Undone")},
		{"assertion holds", 0, modify(ada, assertion(t, "(sn=King)"), "=title=Asserted")},
		{"post-read", 0, modify(ada, postRead, "=title=Read")},
		{"critical control", 12, modify(ada, ldap.NewControlString("1.2.3", true, ""), "=title=Undone")},

		{"rename onto another", 68, rename(ada, "uid=EVE", true, "")},
		{"rename in case only", 0, rename(eve, "uid=Eve", true, "")},
		{"rename keeping the old", 0, rename(ada, "uid=augusta", false, "")},
		{"move", 0, rename(zoe, "uid=zoe", true, "ou=nested,"+people)},
		{"move to nowhere", 32, rename(eve, "uid=eve", true, "ou=nowhere,"+people)},
		{"rename a subtree", 0, rename("ou=nested,"+people, "ou=inner", true, "")},
		{"find the moved", 0, search(people, ldap.ScopeWholeSubtree, "(uid=zoe)")},

		{"delete a parent", 66, remove("ou=inner," + people)},
		{"delete unless changed", 122, remove(eve, assertion(t, "(sn=other)"))},
		{"delete", 0, remove(eve)},
		{"delete again", 32, remove(eve)},
		{"find the deleted", 0, search(people, ldap.ScopeWholeSubtree, "(uid=eve)")},
	}
	for _, s := range steps {
		t.Run(s.name, func(t *testing.T) { servers.check(t, s.code, s.take) })
	}
}
