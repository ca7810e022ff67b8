package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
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
	adminCount   = "adminCount"
	objectSID    = "objectSid"
	primaryGroup = "primaryGroupID"
)

// privilegedRIDs end the SIDs of Administrator and krbtgt; of the domain's admin, controller and
// key groups; and of the built-in Administrators, Operators and Replicator.
var privilegedRIDs = []uint64{500, 502, 512, 516, 518, 519, 520, 521, 526, 527, 544, 548, 549, 550, 551, 552}

func (w *work) protectionFields() []string {
	if !w.HasPrivileges {
		return nil
	}
	return []string{adminCount, objectSID, primaryGroup, view.AccountName, view.PrincipalName}
}

// refuseProtected looks at memberships too, as AD marks a new admin only within the hour.
func (w *work) refuseProtected(ctx context.Context, c *Collection, entry *directory.Entry) error {
	p := w.Protection
	if p.isAccount(entry) {
		return protected(c, "it is the gateway's own directory account", entry, "bind_dn")
	}
	if !p.Privileged && len(p.Listed) == 0 {
		return nil
	}
	ancestors, err := w.ancestors(ctx, w.identityOf(c, entry), w.protectionFields()...)
	if err != nil {
		return err
	}
	for _, holder := range append(ancestors, entry) {
		if p.Privileged && isPrivileged(holder) {
			return protected(c, "it has administrative rights in the directory", holder, "allow_privileged")
		}
		if p.isListed(holder.DN) {
			return protected(c, "the gateway's configuration lists it, or a group that it is in", holder, "protected")
		}
	}
	return nil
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
	var rid uint64
	if sid := []byte(entry.Value(objectSID)); len(sid) >= 4 {
		rid = uint64(binary.LittleEndian.Uint32(sid[len(sid)-4:]))
	}
	primary, _ := strconv.ParseUint(entry.Value(primaryGroup), 10, 32)
	count := entry.Value(adminCount)
	// DnsAdmins has no fixed RID, and its members can run code on a domain controller.
	return count != "" && count != "0" || entry.Has(view.AccountName, "DnsAdmins") ||
		slices.Contains(privilegedRIDs, rid) || slices.Contains(privilegedRIDs, primary)
}
