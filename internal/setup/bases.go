package setup

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const (
	none = "none"
	// usualNameWeight lets an empty ou=people win over an OU with a few service accounts.
	usualNameWeight = 10
	maxOffered      = 8
)

// kind describes users or groups.
type kind struct {
	noun, flag string
	usualNames []string
	// inAD is the class there; inOpenLDAP lists the classes there.
	inAD       string
	inOpenLDAP []string
}

var (
	users  = &kind{"users", "--users-dn", []string{"people", "users", "staff", "employees", "accounts"}, "user", []string{"inetOrgPerson"}}
	groups = &kind{"groups", "--groups-dn", []string{"groups", "group", "roles", "teams"}, "group", groupStyles}
)

// filter leaves out AD's computers, and what comes with every domain.
func (k *kind) filter(isAD bool) string {
	if isAD {
		return "(&(objectClass=" + k.inAD + ")(!(objectClass=computer))(!(isCriticalSystemObject=TRUE)))"
	}
	return "(|(objectClass=" + strings.Join(k.inOpenLDAP, ")(objectClass=") + "))"
}

// candidate is a container that may be the base.
type candidate struct {
	entry
	members, weight int
	isWritable      bool
}

// candidates puts first where the account may create entries, then where most are, then the narrowest.
func (f survey) candidates(k *kind) []candidate {
	var all []candidate
	for _, container := range slices.Concat(f.containers, f.otherParents(k)) {
		c := candidate{entry: container, members: f.count(k, container.name, ""), isWritable: container.has(creatable, k.inAD)}
		c.weight = c.members
		if first := container.name.RDNs[0].Attributes[0]; strings.EqualFold(first.Type, "ou") && slices.Contains(k.usualNames, strings.ToLower(first.Value)) {
			c.weight += usualNameWeight
		}
		if c.weight > 0 || c.isWritable {
			all = append(all, c)
		}
	}
	rank := func(c candidate) []int {
		writable := 0
		if c.isWritable {
			writable = 1
		}
		return []int{writable, c.weight, len(c.name.RDNs)}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return slices.Compare(rank(b), rank(a)) })
	return all
}

// otherParents lists what holds entries without being an OU. The suffix counts
// only in a flat directory, or it would always hold the most.
func (f survey) otherParents(k *kind) (parents []entry) {
	var hasEntriesInSuffix, hasEntriesElsewhere bool
	for _, member := range f.members[k] {
		parent := &ldap.DN{RDNs: member.name.RDNs[1:]}
		isParent := func(e entry) bool { return e.name.EqualFold(parent) }
		if !f.suffix.AncestorOfFold(parent) {
			hasEntriesInSuffix = true
			continue
		}
		hasEntriesElsewhere = true
		if !slices.ContainsFunc(f.containers, isParent) && !slices.ContainsFunc(parents, isParent) {
			parents = append(parents, entry{&ldap.Entry{DN: parent.String()}, parent})
		}
	}
	if hasEntriesInSuffix && !hasEntriesElsewhere {
		parents = append(parents, entry{&ldap.Entry{DN: f.suffix.String()}, f.suffix})
	}
	return parents
}

// choose returns the base that was given, chosen or found. It is "" for no groups.
func (s *setup) choose(ctx context.Context, k *kind, base string, found survey) (_ string, err error) {
	offered := found.candidates(k)
	offered = offered[:min(len(offered), maxOffered)]
	switch {
	case base != "":
	case s.console.canAsk():
		base, err = s.askForBase(ctx, k, offered)
	case len(offered) > 0:
		base = offered[0].DN
		s.console.say("Found %s in %s.", k.noun, base)
		for _, other := range offered[1:] {
			s.console.say("  Also possible, with %s: %s", k.flag, other.DN)
		}
	case k == groups:
		s.console.say("Found no place for groups, so none are served. To change that, set groups_dn.")
	}
	if base == none {
		base = ""
	}
	if base == "" && k == users && err == nil {
		err = fmt.Errorf("found no place for users in %s; create an OU for them, and give it as %s", found.suffix, k.flag)
	}
	return base, err
}

func (s *setup) askForBase(ctx context.Context, k *kind, offered []candidate) (string, error) {
	s.console.say("\nThe identity provider will control all %s in one place and below it.", k.noun)
	question, suggestion := "Number or DN", ""
	if k == groups {
		question, suggestion = "Number, DN or none", none
	}
	for i, c := range offered {
		s.console.say("  %d  %s  (%d seen)", i+1, c.DN, c.members)
		suggestion = "1"
	}
	for {
		answer, err := s.console.ask(ctx, question, suggestion)
		if number, _ := strconv.Atoi(answer); 1 <= number && number <= len(offered) {
			return offered[number-1].DN, err
		}
		if err != nil || parseDN(answer) != nil || answer == none && k == groups {
			return answer, err
		}
		s.console.say("That is neither a number from the list nor a DN.")
	}
}

var notInTenantName = regexp.MustCompile(`[^a-z0-9]+`)

// tenantName is "example" for dc=example,dc=com.
func tenantName(suffix *ldap.DN) string {
	const maxLength = 32
	name := notInTenantName.ReplaceAllString(strings.ToLower(suffix.RDNs[0].Attributes[0].Value), "-")
	return cmp.Or(strings.Trim(name[:min(len(name), maxLength)], "-"), "main")
}
