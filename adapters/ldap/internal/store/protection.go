package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
)

// Protection says which entries no client may change.
type Protection struct {
	// Account is how the gateway logs in: a DN, or on AD also a logon name.
	Account string
	// Listed are DNs. Each protects its entry, those below it, and a group's members at any depth.
	Listed []string
	// Privileged protects AD's administrative accounts and groups.
	Privileged bool
}

const (
	adminCount = "adminCount"
	// isBuiltIn is TRUE for the accounts and groups that AD makes for itself.
	isBuiltIn = "isCriticalSystemObject"
)

// privilegedRIDs end the SIDs of the accounts and groups that control a domain, or can come to.
var privilegedRIDs = []uint32{
	500, 502, // Administrator, krbtgt
	512, 518, 519, 526, 527, // Domain, Schema, Enterprise, Key and Enterprise Key Admins
	498, 516, 521, // the domain controllers' groups
	520,      // Group Policy Creator Owners
	544, 552, // Administrators, Replicator
	548, 549, 550, 551, // Account, Server, Print and Backup Operators
}

func (w *work) protectionFields() []string {
	if !w.HasPrivileges {
		return nil
	}
	return []string{adminCount, objectSID, primaryGroupID, isBuiltIn, view.AccountName, view.PrincipalName}
}

// refuseProtected needs an entry with its protectionFields.
func (w *work) refuseProtected(ctx context.Context, c *Collection, entry *directory.Entry) error {
	p := w.Protection
	if p.isAccount(entry) {
		return protected(c, "it is the gateway's own directory account", entry, "bind_dn")
	}
	if !p.Privileged && len(p.Listed) == 0 {
		return nil
	}
	// AD marks a new admin only within the hour, so memberships count too.
	groups, err := w.allGroupsOf(ctx, c, entry)
	if err != nil {
		return err
	}
	for _, holder := range append(groups, entry) {
		if p.Privileged && isPrivileged(holder) {
			return protected(c, "it has administrative rights in the directory", holder, "allow_privileged")
		}
		if p.isListed(holder.DN) {
			return protected(c, "the gateway's configuration lists it, or a group that it is in", holder, "protected")
		}
	}
	if p.Privileged && entry.Has(isBuiltIn, "TRUE") {
		return protected(c, "it is built into the directory", entry, "allow_privileged")
	}
	return nil
}

// allGroupsOf returns an entry's ancestors, with those through its primary group, which no link shows.
func (w *work) allGroupsOf(ctx context.Context, c *Collection, entry *directory.Entry) ([]*directory.Entry, error) {
	fields := w.protectionFields()
	groups, err := w.ancestors(ctx, w.identityOf(c, entry), fields...)
	if err != nil {
		return nil, err
	}
	primaries, err := w.everywhere(ctx, directory.Search{Filter: primaryGroupOf(entry), Attributes: fields, IsNarrow: true})
	if err != nil || len(primaries) == 0 {
		return groups, err
	}
	above, err := w.ancestors(ctx, identity{dn: primaries[0].DN}, fields...)
	return slices.Concat(groups, primaries, above), err
}

// refuseProtectedName keeps an entry from taking a protected place, or the gateway's logon name.
func (w *work) refuseProtectedName(c *Collection, entry *directory.Entry) error {
	switch p := w.Protection; {
	case p.isListed(entry.DN):
		return protected(c, "the gateway's configuration lists its name or place", entry, "protected")
	case strings.EqualFold(entry.Value(view.PrincipalName), p.Account) && p.Account != "":
		return protected(c, "it would have the name of the gateway's own directory account", entry, "bind_dn")
	default:
		return nil
	}
}

func protected(c *Collection, reason string, holder *directory.Entry, key string) error {
	return &adapters.Error{
		Kind:   adapters.Denied,
		Detail: fmt.Sprintf("This %s is protected, because %s. Change it in the directory itself.", strings.ToLower(string(c.Kind)), reason),
		Cause:  fmt.Errorf("protected through %q; see %s", holder.DN, key),
	}
}

func (p Protection) isListed(name string) bool {
	return slices.ContainsFunc(p.Listed, func(listed string) bool { return dn.Within(name, listed) })
}

// isAccount knows AD's forms of logon name: name@domain, with or without a userPrincipalName, and DOMAIN\name.
func (p Protection) isAccount(entry *directory.Entry) bool {
	if dn.IsValid(p.Account) {
		return dn.Equal(entry.DN, p.Account)
	}
	name, domain, hasDomain := strings.Cut(p.Account[strings.IndexByte(p.Account, '\\')+1:], "@")
	return entry.Has(view.PrincipalName, p.Account) ||
		entry.Has(view.AccountName, name) && (!hasDomain || strings.EqualFold(domain, dn.Domain(entry.DN)))
}

func isPrivileged(entry *directory.Entry) bool {
	count, isGroup := entry.Value(adminCount), primaryRID(entry) == 0
	// DnsAdmins has no fixed RID, and its members can run code on a domain controller.
	return count != "" && count != "0" || isGroup && entry.Has(view.AccountName, "DnsAdmins") ||
		slices.Contains(privilegedRIDs, ridOf(entry)) || slices.Contains(privilegedRIDs, primaryRID(entry))
}
