package directory

import (
	"context"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/calls"
)

// Add creates an entry. For needsPolicy, see [Modification].
func (s *Session) Add(ctx context.Context, entry *Entry, needsPolicy bool) error {
	request := ldap.NewAddRequest(entry.DN, nil)
	if needsPolicy {
		request.Controls = append(request.Controls, underPolicy)
	}
	for _, attribute := range entry.Attributes {
		if len(attribute.Values) > 0 {
			request.Attribute(attribute.Name, attribute.Values)
		}
	}
	call := calls.Call{Operation: opAdd, Describe: func() string { return describeAdd(entry) }}
	return s.write(ctx, call, entry.DN, func(conn *connection) error { return conn.Add(request) })
}

// Modification changes the attributes of one entry, all or none.
type Modification struct {
	DN      string
	Changes []Change
	// If, unless "", must hold for the entry.
	If where.Filter
	// IsPermissive asks the server to overlook values that are already there or already gone.
	IsPermissive bool
	// NeedsPolicy fails the write unless the ppolicy overlay sees it.
	NeedsPolicy bool
	// Returns lists the attributes to read back in the same round trip.
	Returns []string
}

var verbCodes = map[Verb]uint{VerbAdd: ldap.AddAttribute, VerbDelete: ldap.DeleteAttribute, VerbReplace: ldap.ReplaceAttribute}

// Modify returns the entry with m.Returns, or nil if the server does not send it.
func (s *Session) Modify(ctx context.Context, m Modification) (*Entry, error) {
	controls, err := assertion(m.DN, m.If)
	if err != nil {
		return nil, err
	}
	if m.IsPermissive {
		controls = append(controls, permissive)
	}
	if m.NeedsPolicy {
		controls = append(controls, underPolicy)
	}
	if len(m.Returns) > 0 {
		controls = append(controls, postRead(m.Returns))
	}
	request := ldap.NewModifyRequest(m.DN, controls)
	for _, change := range m.Changes {
		request.Changes = append(request.Changes, ldap.Change{
			Operation: verbCodes[change.Verb], Modification: ldap.PartialAttribute{Type: change.Name, Vals: change.Values},
		})
	}
	var entry *Entry
	call := calls.Call{Operation: opModify, Describe: func() string { return describeModify(m) }}
	err = s.write(ctx, call, m.DN, func(conn *connection) error {
		result, err := conn.ModifyWithResult(request)
		if err == nil {
			entry = postReadEntry(result.Controls)
		}
		return err
	})
	return entry, err
}

// Rename gives an entry another name, which may be under another parent. The old RDN's values go.
func (s *Session) Rename(ctx context.Context, from, to string, condition where.Filter) error {
	controls, err := assertion(from, condition)
	if err != nil {
		return err
	}
	rdn, parent := dn.Split(to)
	if _, oldParent := dn.Split(from); dn.Equal(parent, oldParent) {
		parent = ""
	}
	request := ldap.NewModifyDNWithControlsRequest(from, rdn.String(), true, parent, controls)
	call := calls.Call{Operation: opRename, Describe: func() string { return describeRename(request, condition) }}
	return s.write(ctx, call, from, func(conn *connection) error { return conn.ModifyDN(request) })
}

// Delete removes an entry.
func (s *Session) Delete(ctx context.Context, name string, condition where.Filter) error {
	controls, err := assertion(name, condition)
	if err != nil {
		return err
	}
	call := calls.Call{Operation: opDelete, Describe: func() string { return startLDIF(name, "delete", condition).String() }}
	return s.write(ctx, call, name, func(conn *connection) error { return conn.Del(ldap.NewDelRequest(name, controls)) })
}

// SetPassword has the server check and hash a password (RFC 3062). Neither
// argument may be "": that would mean the gateway's own account, or a password of the server's choice.
func (s *Session) SetPassword(ctx context.Context, name, password string) error {
	call := calls.Call{Operation: opPassword, Describe: func() string {
		return "# password modify operation\n" + line("dn", name) + line("newPassword", mask)
	}}
	return s.write(ctx, call, name, func(conn *connection) error {
		_, err := conn.PasswordModify(ldap.NewPasswordModifyRequest(name, "", password))
		return err
	})
}
