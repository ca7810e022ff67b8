package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// sampleSize bounds each search. It is within the stock limits of both kinds of server.
const sampleSize = 500

// creatable lists, in AD, the classes that the gateway's account may create in a container.
const creatable = "allowedChildClassesEffective"

// groupStyles are OpenLDAP's classes of group. The first is the default.
var groupStyles = []string{"groupOfNames", "groupOfUniqueNames", "posixGroup"}

// survey is a sample of a directory.
type survey struct {
	suffix     *ldap.DN
	containers []entry
	// members holds the users and the groups.
	members map[*kind][]entry
}

type entry struct {
	*ldap.Entry
	name *ldap.DN
}

func (e entry) has(attribute, value string) bool {
	return slices.ContainsFunc(e.GetEqualFoldAttributeValues(attribute), func(v string) bool { return strings.EqualFold(v, value) })
}

func (s *setup) survey(ctx context.Context) (found survey, err error) {
	err = s.visit(ctx, func(conn *ldap.Conn) error {
		if err := s.logIn(conn); err != nil {
			return err
		}
		root, _ := read(conn, "", "objectClass", "defaultNamingContext", "namingContexts", "vendorName")
		s.sayWhatItIs(root)
		if found.suffix = s.suffixOf(root); found.suffix == nil {
			return errors.New("the server does not say what it holds; give --users-dn and --groups-dn")
		}
		return s.sample(conn, &found)
	})
	return found, err
}

func (s *setup) sayWhatItIs(root *ldap.Entry) {
	switch {
	case s.IsAD:
		s.console.say("Logged in to Active Directory.")
	case entry{Entry: root}.has("objectClass", "OpenLDAProotDSE"):
		s.console.say("Logged in to OpenLDAP.")
	default:
		s.console.say("Logged in to a server that is neither Active Directory nor OpenLDAP (%s).\nIt is treated as OpenLDAP; `scimgate check --write` shows whether that fits.",
			cmp.Or(root.GetEqualFoldAttributeValue("vendorName"), "it gives no name"))
	}
}

// suffixOf prefers the naming context of the given base, and then that of the account.
func (s *setup) suffixOf(root *ldap.Entry) *ldap.DN {
	suffixes := root.GetEqualFoldAttributeValues("namingContexts")
	if s.IsAD {
		suffixes = root.GetEqualFoldAttributeValues("defaultNamingContext")
	}
	for _, hint := range []string{s.UsersDN, s.BindDN} {
		for _, suffix := range suffixes {
			if within(parseDN(hint), parseDN(suffix)) {
				return parseDN(suffix)
			}
		}
	}
	for _, suffix := range append(suffixes, s.UsersDN) {
		if name := parseDN(suffix); name != nil {
			return name
		}
	}
	return nil
}

func (s *setup) sample(conn *ldap.Conn, found *survey) (err error) {
	search := func(filter string, attributes ...string) (entries []entry) {
		result, failure := conn.Search(&ldap.SearchRequest{
			BaseDN: found.suffix.String(), Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes, SizeLimit: sampleSize,
		})
		// An account may be allowed to see its bases, but not the suffix above them.
		if failure != nil && !ldap.IsErrorAnyOf(failure, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded, ldap.LDAPResultNoSuchObject) {
			err = cmp.Or(err, fmt.Errorf("cannot search %s: %w", found.suffix, failure))
			return nil
		}
		for _, e := range result.Entries {
			if name := parseDN(e.DN); name != nil && !name.EqualFold(cmp.Or(parseDN(s.BindDN), new(ldap.DN))) {
				entries = append(entries, entry{e, name})
			}
		}
		return entries
	}
	filter := "(objectClass=organizationalUnit)"
	if s.IsAD {
		filter = "(|(&(objectClass=organizationalUnit)(!(isCriticalSystemObject=TRUE)))(distinguishedName=" + ldap.EscapeFilter("CN=Users,"+found.suffix.String()) + "))"
	}
	found.containers = search(filter, "objectClass", creatable)
	found.members = map[*kind][]entry{users: search(users.filter(s.IsAD), "objectClass"), groups: search(groups.filter(s.IsAD), "objectClass")}
	for _, given := range []string{s.UsersDN, s.GroupsDN} {
		if given != "" && given != none && err == nil {
			err = mustExist(conn, given)
		}
	}
	return err
}

func mustExist(conn *ldap.Conn, name string) error {
	if _, err := read(conn, name, "1.1"); err != nil {
		return fmt.Errorf("%s is not in the directory, or the account may not see it; leave the flag out to have it found", name)
	}
	return nil
}

// read returns an empty entry with its error.
func read(conn *ldap.Conn, name string, attributes ...string) (*ldap.Entry, error) {
	result, err := conn.Search(&ldap.SearchRequest{BaseDN: name, Filter: "(objectClass=*)", Attributes: attributes})
	if err != nil || len(result.Entries) == 0 {
		return new(ldap.Entry), cmp.Or(err, errors.New("no entry"))
	}
	return result.Entries[0], nil
}

// count counts the sampled entries below base that are of a class.
func (f survey) count(k *kind, base *ldap.DN, class string) (n int) {
	for _, member := range f.members[k] {
		if within(member.name, base) && (class == "" || member.has("objectClass", class)) {
			n++
		}
	}
	return n
}

// groupStyle is the commonest class among the groups, or "" for the default.
func (f survey) groupStyle(base string) string {
	style := slices.MaxFunc(groupStyles, func(a, b string) int {
		return cmp.Compare(f.count(groups, parseDN(base), a), f.count(groups, parseDN(base), b))
	})
	if style == groupStyles[0] {
		return ""
	}
	return style
}

func (f survey) hasPOSIXAccounts(base string) bool {
	return 2*f.count(users, parseDN(base), "posixAccount") > f.count(users, parseDN(base), "")
}

// parseDN returns nil for the empty DN and for text that is none.
func parseDN(text string) *ldap.DN {
	if name, err := ldap.ParseDN(text); err == nil && len(name.RDNs) > 0 {
		return name
	}
	return nil
}

func within(name, base *ldap.DN) bool {
	return name != nil && base != nil && (base.EqualFold(name) || base.AncestorOfFold(name))
}
