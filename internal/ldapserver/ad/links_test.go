package ad_test

import (
	"encoding/hex"
	"regexp"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/samba"
)

func TestGUIDTextFollowsMicrosoftsExample(t *testing.T) {
	stored, err := hex.DecodeString("b3d4bfbd3c45ee4298e27b4a698a61b8")
	testserver.Must(t, err, "decode")
	equal(t, "text", ad.GUIDText(string(stored)), "bdbfd4b3-453c-42ee-98e2-7b4a698a61b8")
}

func TestAGUIDNamesItsEntry(t *testing.T) {
	dc, conn := start(t)
	guid := dc.Entry(t, jose).Get("objectGUID")
	dashed, plain := "<GUID="+ad.GUIDText(guid)+">", "<GUID="+hex.EncodeToString([]byte(guid))+">"
	equal(t, "as a base", []string{dc.Entry(t, dashed).DN, dc.Entry(t, plain).DN}, []string{jose, jose})
	equal(t, "an unknown GUID", dc.Exists(t, "<GUID=bdbfd4b3-453c-42ee-98e2-7b4a698a61b8>"), false)

	dc.Replace(t, staff, "member", dashed)
	equal(t, "in a filter", dc.Find(t, "(member="+dashed+")").All("member"), []string{jose})
	for flag, form := range map[string]string{"": plain + ";<SID=0105[0-9a-f]+>;", "\x30\x03\x02\x01\x01": dashed + ";<SID=S-1-5-21[-0-9]+>;"} {
		group, err := read(conn, staff, "member", ldap.NewControlString(ldapserver.OIDExtendedDN, true, flag))
		testserver.Must(t, err, "read")
		member := group.GetAttributeValue("member")
		if !regexp.MustCompile("^" + form + jose + "$").MatchString(member) {
			t.Errorf("member = %s, want %s", member, form)
		}
		equal(t, "that form in a request", verdict(modify(conn, all, ldap.AddAttribute, "member", member)), "34 0000208F")
	}
}

func TestLinksFollowTheirEntries(t *testing.T) {
	dc, conn := start(t)
	before := dc.Entry(t, jose)
	dc.Replace(t, staff, "member", jose)
	equal(t, "the joiner's groups", dc.Entry(t, jose).All("memberOf"), []string{staff})
	equal(t, "the leaver's groups", dc.Entry(t, ada).Get("memberOf"), "")
	equal(t, "the joiner's stamp", dc.Entry(t, jose).Get("uSNChanged"), before.Get("uSNChanged"))

	const renamed, team = `CN=Doe\, J,` + samba.UsersDN, "CN=Staff,OU=Teams," + samba.Suffix
	testserver.Must(t, conn.ModifyDN(ldap.NewModifyDNRequest(jose, `cn=Doe\2C J`, true, "")), "rename a user")
	testserver.Must(t, conn.ModifyDN(ldap.NewModifyDNRequest(samba.GroupsDN, "OU=Teams", true, "")), "rename an OU")
	after := dc.Entry(t, renamed)
	equal(t, "after the renames",
		[]string{after.Get("objectGUID"), after.Get("name"), after.Get("memberOf"), dc.Entry(t, team).Get("member"), dc.Entry(t, team).Get("distinguishedName")},
		[]string{before.Get("objectGUID"), "Doe, J", team, renamed, team})
	equal(t, "the renamed's stamp is the same", after.Get("uSNChanged") == before.Get("uSNChanged"), false)

	dc.Delete(t, ada)
	dc.Delete(t, team)
	equal(t, "links after the deletes", len(dc.Search(t, "(|(manager=*)(member=*)(memberOf=*))")), 0)
}

func TestFilters(t *testing.T) {
	dc, _ := start(t)
	for filter, want := range map[string][]string{
		"(objectClass=user)":                           {"gateway", "Ada", "José", "PC"},
		"(&(objectClass=user)(objectCategory=person))": {"gateway", "Ada", "José"},
		"(cn=JOSE)": {"José"},
		"(userAccountControl:1.2.840.113556.1.4.803:=2)":             {"José", "PC"},
		"(userAccountControl:1.2.840.113556.1.4.803:=3)":             nil,
		"(userAccountControl:1.2.840.113556.1.4.804:=3)":             {"José", "PC"},
		"(groupType:1.2.840.113556.1.4.803:=2147483648)":             {"Staff", "All"},
		"(member:1.2.840.113556.1.4.1941:=" + ada + ")":              {"Staff", "All"},
		"(memberOf:1.2.840.113556.1.4.1941:=" + all + ")":            {"Ada", "Staff"},
		"(&(cn=Ada)(whenChanged>=20000101000000.0Z))":                {"Ada"},
		"(uSNChanged>=" + dc.Entry(t, staff).Get("uSNChanged") + ")": {"Staff", "All"},
	} {
		var got []string
		for _, entry := range dc.Search(t, filter) {
			got = append(got, entry.Get("cn"))
		}
		equal(t, filter, got, want)
	}
}

func TestASearchOfTheWholeDomainHasReferences(t *testing.T) {
	_, conn := start(t)
	for base, want := range map[string]int{samba.Suffix: 1, samba.UsersDN: 0} {
		result, err := conn.Search(&ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: "(cn=Ada)"})
		testserver.Must(t, err, "search")
		equal(t, "entries and references under "+base, []int{len(result.Entries), len(result.Referrals)}, []int{1, want})
	}
}
