package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

// memberPlan is a change of members, less what is so already.
type memberPlan struct {
	add, remove []located
	// absent need no removal, unless they only seemed absent because another process had just renamed them.
	absent         []located
	hasPlaceholder bool
}

func (p memberPlan) isEmpty() bool {
	return len(p.add)+len(p.remove) == 0
}

func (p memberPlan) addedGroups() []located {
	return slices.DeleteFunc(slices.Clone(p.add), func(member located) bool { return member.kind != scim.Group })
}

// planMembers checks a change and drops what needs no write. The group is nil if it is new.
func (w *work) planMembers(ctx context.Context, group *directory.Entry, change adapters.MemberChange) (plan memberPlan, err error) {
	if change.IsEmpty() {
		return plan, nil
	}
	if plan, err = w.locateMembers(ctx, change); err != nil || group == nil {
		return plan, err
	}
	by := w.memberIndex()
	var values []string
	if change.RemoveOthers {
		values, plan.remove, err = w.otherMembers(ctx, group, plan.add)
	} else {
		values, err = w.membersAmong(ctx, group, slices.Concat(plan.add, plan.remove))
	}
	present := setOf(mapped(values, by.keyOf))
	plan.add = slices.DeleteFunc(plan.add, func(member located) bool { return present[by.keyOfEntry(member.Entry)] })
	plan.remove = slices.DeleteFunc(plan.remove, func(member located) bool {
		isAbsent := !present[by.keyOfEntry(member.Entry)]
		if isAbsent {
			plan.absent = append(plan.absent, member)
		}
		return isAbsent
	})
	plan.hasPlaceholder = slices.Contains(values, placeholder)
	return plan, cmp.Or(err, refuseLeavingPrimary(group, plan.absent))
}

func (w *work) locateMembers(ctx context.Context, change adapters.MemberChange) (plan memberPlan, err error) {
	fields := w.memberIndex().fields
	if len(change.Remove) > 0 && !w.KeepsLinks {
		fields = append(fields, view.Notes, uid)
	}
	if w.HasPrivileges {
		fields = append(fields, primaryGroupID)
	}
	found, err := w.locate(ctx, w.idIndex(), slices.Concat(change.Add, change.Remove), w.memberCollections(), fields...)
	if err != nil {
		return plan, err
	}
	for _, id := range change.Add {
		member, exists := found[id]
		if !exists {
			return plan, w.unknownMember(id)
		}
		plan.add = append(plan.add, member)
	}
	for _, id := range change.Remove {
		if member, exists := found[id]; exists {
			plan.remove = append(plan.remove, member)
			if err := w.finishMove(ctx, member.Entry); err != nil {
				return plan, err
			}
		}
	}
	return plan, nil
}

func (w *work) unknownMember(id string) error {
	what := "user or group"
	if w.Members.ByName {
		what = "user (POSIX groups cannot hold groups)"
	}
	return &adapters.Error{Kind: adapters.Invalid, Detail: fmt.Sprintf("members: %q is not the id of a %s.", preset.Cut(id, 64), what)}
}

// membersAmong returns member values that include those of the candidates who are
// members. It reads the whole list only for more candidates than one search takes.
func (w *work) membersAmong(ctx context.Context, group *directory.Entry, candidates []located) ([]string, error) {
	switch {
	case len(candidates) == 0:
		return nil, nil
	case len(candidates) > batchSize:
		return w.memberValues(ctx, group, nil)
	case w.KeepsLinks:
		return w.membersByBackLink(ctx, group, candidates)
	}
	values := mapped(candidates, func(member located) string { return w.memberValue(member.Entry) })
	if w.Members.NeedsValue {
		values = append(values, placeholder)
	}
	return w.memberValues(ctx, group, w.eachMember(values))
}

// membersByBackLink has the group confirm who is absent, as memberOf takes a right of its own to read.
func (w *work) membersByBackLink(ctx context.Context, group *directory.Entry, candidates []located) ([]string, error) {
	ids := mapped(candidates, func(member located) string { return member.id })
	members, err := w.everywhere(ctx, directory.Search{
		Filter: where.And(w.WithIDs(ids...), where.Equal(memberOf, group.DN)), Attributes: []string{w.ID},
	})
	if err != nil {
		return nil, err
	}
	isMember := setOf(mapped(members, w.IDOf))
	var values, absent []string
	for _, candidate := range candidates {
		if isMember[candidate.id] {
			values = append(values, w.linkValue(candidate, false))
		} else {
			absent = append(absent, candidate.DN)
		}
	}
	if found, err := w.session.Read(ctx, directory.Search{Base: group.DN, Filter: w.Members.To(absent...)}); err != nil || found == nil {
		return values, err
	}
	return w.memberValues(ctx, group, nil)
}

func (w *work) memberValues(ctx context.Context, group *directory.Entry, only []where.Filter) ([]string, error) {
	entry, err := w.session.Read(ctx, directory.Search{Base: group.DN, Attributes: []string{w.Members.Attribute}, Only: only, WithGUIDs: w.KeepsLinks})
	if err != nil {
		return nil, err
	}
	if entry == nil {
		return nil, &adapters.Error{Kind: adapters.Stale}
	}
	return entry.Values(w.Members.Attribute), nil
}

// otherMembers returns all of a group's member values, and the tenant's members who are not among those to keep.
func (w *work) otherMembers(ctx context.Context, group *directory.Entry, keep []located) (values []string, others []located, err error) {
	by := w.memberIndex()
	kept := setOf(mapped(keep, func(member located) string { return by.keyOfEntry(member.Entry) }))
	for range maxRounds {
		latest, err := w.memberValues(ctx, group, nil)
		if err != nil || slices.Equal(latest, values) {
			return values, others, err
		}
		values = latest
		unwanted := slices.DeleteFunc(slices.Clone(values), func(value string) bool { return value == placeholder || kept[by.keyOf(value)] })
		found, err := w.locate(ctx, by, unwanted, w.Collections())
		if others = slices.Collect(maps.Values(found)); err != nil || w.KeepsLinks || len(found) == len(unwanted) {
			return values, others, err
		}
		// What looks like someone else's member may be in the middle of a rename. Then the list changes.
		if err := w.finishMoves(ctx); err != nil {
			return nil, nil, err
		}
	}
	return values, others, nil
}

// memberWrite drops the placeholder once the group has a member.
func (w *work) memberWrite(group string, plan memberPlan) linkWrite {
	value := func(member located) string { return w.linkValue(member, w.Members.ByName) }
	write := linkWrite{referrer: referrer{group, w.Members}, add: mapped(plan.add, value), remove: mapped(plan.remove, value)}
	if plan.hasPlaceholder && len(plan.add) > 0 {
		write.remove = append(write.remove, placeholder)
	}
	return write
}

// writeMembers writes in chunks. Only the first depends on the write's condition.
func (w *work) writeMembers(ctx context.Context, write linkWrite) error {
	if len(write.remove) >= bulkFrom && len(write.add) >= bulkFrom {
		// To mend its index, slapd compares each removed value with all that come after it, new ones included.
		removals, additions := write.cut(len(write.remove))
		if err := w.writeMembers(ctx, removals); err != nil {
			return err
		}
		write = additions
		write.condition = ""
	}
	if isDone, err := w.replaceMembers(ctx, write); isDone || err != nil {
		return blameMembers(err)
	}
	for write.size() > 0 {
		var chunk linkWrite
		chunk, write = write.cut(w.MembersPerWrite)
		write.condition = ""
		if err := w.writeLinks(ctx, chunk); err != nil {
			return blameMembers(err)
		}
	}
	return nil
}
