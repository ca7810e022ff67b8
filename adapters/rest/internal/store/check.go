package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/scim"
)

// exam collects the findings about one server.
type exam struct {
	*reader
	findings []checkup.Finding
	// samples holds the first page of each collection.
	samples map[scim.Kind][]*entry
}

// Check implements [checkup.Checker].
func (s *Store) Check(ctx context.Context) []checkup.Finding {
	k := &exam{reader: s.newReader(ctx), samples: map[scim.Kind][]*entry{}}
	if !k.checkConnection() {
		return k.findings
	}
	for _, c := range s.collections() {
		k.checkCollection(c)
	}
	k.checkIDs()
	if s.users.format.Places(scim.PathActive) == nil {
		k.warn("users.attributes.active", "Map active to the field that locks an account.", "active is not mapped, so a request to disable a user is refused")
	}
	return k.findings
}

func (k *exam) add(severity checkup.Severity, key, fix, format string, args ...any) {
	k.findings = append(k.findings, checkup.Finding{Severity: severity, Key: key, Message: fmt.Sprintf(format, args...), Fix: fix})
}

func (k *exam) ok(key, format string, args ...any) {
	k.add(checkup.OK, key, "", format, args...)
}

func (k *exam) warn(key, fix, format string, args ...any) {
	k.add(checkup.Warning, key, fix, format, args...)
}

func (k *exam) fail(key, fix, format string, args ...any) {
	k.add(checkup.Error, key, fix, format, args...)
}

// failed reports err, unless it is nil, under the key or under that of the connection.
func (k *exam) failed(err error, key, fix string) bool {
	if err == nil {
		return false
	}
	if finding, ok := k.client.Diagnose(err); ok {
		k.findings = append(k.findings, finding)
	} else {
		k.fail(key, fix, "%v", err)
	}
	return true
}

// checkConnection reports false if no further check can get through.
func (k *exam) checkConnection() bool {
	request := k.users.get.Request(map[string]string{idName: "0"})
	if k.users.route.Exists() {
		request = k.users.pager.WithSize(1).First(k.users.route.Request(nil))
	}
	response, err := k.client.Do(k.ctx, request)
	if err == nil {
		k.findings = append(k.findings, k.client.Examine(response)...)
		return true
	}
	finding, inConnection := k.client.Diagnose(err)
	if inConnection {
		k.findings = append(k.findings, finding)
	}
	return !inConnection
}

func (k *exam) checkCollection(c *collection) {
	if !c.route.Exists() {
		k.warn(c.table+"list", "Describe the list, if the API has one.",
			"without a list, clients cannot look a %s up, and the gateway cannot find duplicates or stale links", noun(c.kind))
		return
	}
	sample, err := k.firstOf(k.ctx, c, c.pager, 1)
	if k.failed(err, c.table+"list", "Compare "+k.client.Key+", list, list_field and id_field with what the API answers.") {
		return
	}
	if len(sample) == 0 {
		k.warn(c.table+"list", "Create one and check again.", "the API has no %ss, so nothing about them can be checked", noun(c.kind))
		return
	}
	k.ok(c.table+"list", "each %s in a sample of %d has an id", noun(c.kind), len(sample))
	k.samples[c.kind] = sample
	k.checkPaging(c, sample)

	whole, err := k.fetch(k.ctx, c, sample[0].id())
	if k.failed(err, c.table+"get", "Compare get, item_field and id_pattern with how the API serves a listed "+noun(c.kind)+".") {
		return
	}
	if !c.summaries && !scim.Equal(whole.attributes(scim.Selection{}), sample[0].attributes(scim.Selection{})) || k.listOmitsMembers(whole, sample[0]) {
		k.fail(c.table+"summaries", "Set summaries = true.", "a %s in the list differs from the same one read by id", noun(c.kind))
	}
	records := append([]*entry{whole}, sample...)
	k.checkFields(c, records)
	k.checkFilters(c, records)
	k.checkLinks(whole)
}

// checkPaging reads the start of the sample again, in pages of one.
func (k *exam) checkPaging(c *collection, sample []*entry) {
	const enough = 3
	fix := "Compare the keys of this table with how the API divides a list."
	want := min(len(sample), enough)
	again, err := k.firstOf(k.ctx, c, c.pager.WithSize(1), enough)
	switch {
	case k.failed(err, c.pager.Key, fix):
	case len(again) < want:
		k.fail(c.pager.Key, fix, "in small pages, the list of %ss ends after %d of at least %d", noun(c.kind), len(again), len(sample))
	case want > 1:
		k.ok(c.pager.Key, "the list of %ss can be followed", noun(c.kind))
	}
}

func (k *exam) listOmitsMembers(whole, listed *entry) bool {
	return !listed.isSummary && slices.ContainsFunc(whole.in.rosters, func(r *roster) bool {
		return r.field.IsSet() && len(scim.Elements(r.field.Get(whole.record))) != len(scim.Elements(r.field.Get(listed.record)))
	})
}

func (k *exam) checkLinks(e *entry) {
	c := e.in
	switch {
	case c.rosters != nil:
		key := c.rosters[0].key()
		if !k.failed(k.readMembers(k.ctx, e), key, "Compare the keys of this table with how the API serves members.") {
			k.ok(key, "the members of a group can be read")
		}
	case c.kind == scim.User && k.userGroups != nil:
		k.failed(k.readGroups(k.ctx, e), "users.groups", "Compare the keys of this table with how the API serves the groups of a user.")
	}
}

// checkIDs looks for signs that a group can have the id of a user.
func (k *exam) checkIDs() {
	const key, fix = "groups.id_prefix", `Set id_prefix = "g" before clients store the ids of groups.`
	mayShare := false
	for _, group := range k.samples[scim.Group] {
		if slices.ContainsFunc(k.samples[scim.User], func(user *entry) bool { return user.id() == group.id() }) {
			k.fail(key, fix, "a user and a group both have the id %.40q, so neither can be made a member", group.id())
			return
		}
		mayShare = mayShare || strings.Trim(group.id(), "0123456789") == ""
	}
	if mayShare {
		k.warn(key, fix, "groups are numbered, and a user with the number of a group cannot be made a member")
	}
}
