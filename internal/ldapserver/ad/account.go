package ad

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// The flags of userAccountControl.
const (
	flagDisabled     = 0x2
	flagNoPassword   = 0x20
	flagNormal       = 0x200
	flagNeverExpires = 0x10000
)

const (
	maxUserName = 20
	firstRID    = 1100
	netBIOSName = "CORP"
)

var defaults = map[string]map[string]string{
	"user": {
		"userAccountControl": strconv.Itoa(flagNormal | flagDisabled | flagNoPassword),
		"pwdLastSet":         "0", "primaryGroupID": "513", "sAMAccountType": "805306368",
	},
	"group": {"groupType": "-2147483646", "sAMAccountType": "268435456"}, // A global security group.
}

// giveDefaults makes a new user or group an account.
func (d *Domain) giveDefaults(draft *dit.Entry) {
	for class, values := range defaults {
		if !draft.Has("objectClass", class) {
			continue
		}
		rid := uint32(firstRID + d.usn) //nolint:gosec // No test makes four billion changes.
		draft.Set("objectSid", newSID(rid))
		if draft.First("sAMAccountName") == "" {
			draft.Set("sAMAccountName", fmt.Sprintf("$%06X-000000000000", rid))
		}
		for _, attribute := range slices.Sorted(maps.Keys(values)) {
			if draft.First(attribute) == "" {
				draft.Set(attribute, values[attribute])
			}
		}
	}
}

// checkNames applies the rules for account names (MS-SAMR 3.1.1.6 and 3.1.1.8.4).
func (d *Domain) checkNames(draft *dit.Entry) error {
	if draft.First("objectSid") == "" {
		return nil
	}
	name := draft.First("sAMAccountName")
	tooLong := draft.Has("objectClass", "user") && len(utf16.Encode([]rune(name))) > maxUserName
	if tooLong || strings.TrimSpace(name) == "" || strings.HasSuffix(name, ".") ||
		strings.ContainsAny(name, `"/\[]:|<>+=;?,*`) || strings.ContainsFunc(name, unicode.IsControl) {
		return errBadAccountName
	}
	switch rival := d.rival(draft, "sAMAccountName"); {
	case rival != nil && rival.Has("objectClass", "group"):
		return errGroupNameTaken
	case rival != nil:
		return ErrNameTaken
	case d.rival(draft, "userPrincipalName") != nil:
		return ErrUPNTaken
	}
	return nil
}

// rival returns another entry with the draft's value of an attribute, or nil.
func (d *Domain) rival(draft *dit.Entry, attribute string) *dit.Entry {
	for _, holder := range d.tree.Holders(attribute, draft.First(attribute)) {
		if holder.Serial != draft.Serial {
			return holder
		}
	}
	return nil
}

func (d *Domain) bind(r *ldapserver.Request) error {
	r.Session.BoundDN = ""
	if r.Password == "" && !r.SASL { // It succeeds, as anonymous, whatever the name.
		return nil
	}
	account := d.account(r.DN)
	if account == nil || r.Password != passwordOf(account) || r.SASL {
		return BindRefusal(badCredentials)
	}
	switch flags := number(account, "userAccountControl"); {
	case flags&flagDisabled != 0:
		return BindRefusal(disabled)
	case number(account, "pwdLastSet") == 0 && flags&flagNeverExpires == 0:
		return BindRefusal(mustChange)
	}
	r.Session.BoundDN = account.DN
	return nil
}

// account returns the entry that a DN, a userPrincipalName or DOMAIN\name signs in as, or nil.
func (d *Domain) account(name string) *dit.Entry {
	if e, err := d.get(name); err == nil {
		return e
	}
	found := d.tree.Holders("userPrincipalName", name)
	if domain, short, ok := strings.Cut(name, `\`); ok && strings.EqualFold(domain, netBIOSName) {
		found = d.tree.Holders("sAMAccountName", short)
	}
	if len(found) == 0 {
		return nil
	}
	return found[0]
}

func (d *Domain) whoAmI(s *ldapserver.Session) (ldapserver.Response, error) {
	account, err := d.get(s.BoundDN)
	if err != nil {
		return ldapserver.Response{}, err
	}
	return ldapserver.Response{Value: "u:" + netBIOSName + `\` + account.First("sAMAccountName")}, nil
}
