package chaos_test

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

const externalIDPrefix = "urn:scimgate:external-id:"

// entry is what an audit compares.
type entry struct {
	ID, ExternalID, Title, Manager string
	Members                        []string
}

// audit lets the operations in progress end, and compares the whole directory with the model.
// It asks slapd itself, so it also sees what the gateway would hide: half-made entries and links to nobody.
func (w *world) audit() {
	w.quiet.Lock()
	defer w.quiet.Unlock()
	if w.t.Failed() {
		return
	}
	w.tally.count("audit")
	if diff := cmp.Diff(w.wanted(), w.stored(), cmpopts.EquateEmpty(), cmpopts.SortSlices(strings.Compare)); diff != "" {
		w.t.Errorf("the directory differs from the model (-model +directory):\n%s", diff)
	}
	for slot := range userSlots {
		if u := w.users[slot].Load(); u.exists() {
			if can, err := w.canSignIn(u); err != nil || can != u.isActive {
				w.t.Errorf("%s can sign in: %v (%v), but is active: %v", u.name, can, err, u.isActive)
			}
		}
	}
}

func (u *user) dn() string {
	return "uid=" + u.name + "," + slapd.UsersDN
}

func (m *model) wanted() map[string]entry {
	entries := map[string]entry{}
	for slot := range userSlots {
		if u := m.users[slot].Load(); u.exists() {
			wanted := entry{ID: u.id, ExternalID: u.externalID, Title: u.title}
			if u.manager.exists() {
				wanted.Manager = u.manager.dn()
			}
			entries[u.dn()] = wanted
		}
	}
	for slot := range groupSlots {
		if g := m.groups[slot].Load(); g != nil && !g.isLeaving.Load() {
			wanted := entry{ID: g.id, ExternalID: g.externalID}
			for _, member := range g.members {
				if member.exists() {
					wanted.Members = append(wanted.Members, member.dn())
				}
			}
			entries["cn="+g.name+","+slapd.GroupsDN] = wanted
		}
	}
	return entries
}

func (w *world) stored() map[string]entry {
	entries := map[string]entry{}
	for _, found := range w.slapd.Search(w.t, "(|(objectClass=inetOrgPerson)(objectClass=groupOfNames))") {
		stored := entry{
			ID: found.Get("entryUUID"), Title: found.Get("title"), Manager: strings.Join(found.All("manager"), " and "),
			// The empty DN keeps a group without members valid.
			Members: slices.DeleteFunc(found.All("member"), func(dn string) bool { return dn == "" }),
		}
		for _, note := range found.All("labeledURI") {
			if externalID, ok := strings.CutPrefix(note, externalIDPrefix); ok {
				stored.ExternalID += externalID
			}
		}
		entries[found.DN] = stored
	}
	return entries
}

func (w *world) canSignIn(u *user) (bool, error) {
	conn, err := w.slapd.Connect(u.dn(), u.password)
	if ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	_ = conn.Close()
	return true, nil
}
