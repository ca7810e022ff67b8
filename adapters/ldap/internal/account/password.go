package account

import (
	"context"
	"crypto/rand"
	"crypto/sha1" //nolint:gosec // {SSHA} is the one salted scheme that every OpenLDAP has, and its default.
	"encoding/base64"
	"errors"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// UserPassword is the attribute that OpenLDAP checks a bind against.
const UserPassword = "userPassword"

// sealPrefix begins with a scheme, or the stored text itself would be a valid
// password, and goes on with a character that no crypt(3) hash begins with.
const sealPrefix = "{CRYPT}!scimgate-disabled:"

// SealedPassword disables an account on any OpenLDAP by wrapping all its passwords
// in one value that nothing matches. It is one value because ppolicy refuses more.
//
// A strict password policy takes the seal for a forbidden change of password. That
// proves that the policy governs the account, so then it is locked as [PolicyLock] does.
type SealedPassword struct{}

// Fields implements [State].
func (SealedPassword) Fields() []string {
	return []string{UserPassword, endTime}
}

// IsActive implements [State].
func (SealedPassword) IsActive(entry *directory.Entry) bool {
	return !isSealed(entry) && !isLocked(entry)
}

// isSealed is false if someone has put a password beside the sealed one, as that works.
func isSealed(entry *directory.Entry) bool {
	values := entry.Values(UserPassword)
	return len(values) > 0 && !slices.ContainsFunc(values, func(value string) bool { return !strings.HasPrefix(value, sealPrefix) })
}

// isLocked knows only the gateway's own lock. Any other may be inert.
func isLocked(entry *directory.Entry) bool {
	return entry.Has(endTime, longAgo)
}

// Filter implements [State]. userPassword has no substring rule.
func (SealedPassword) Filter(bool) (where.Filter, bool) {
	return where.Always, false
}

// Plan implements [State].
func (SealedPassword) Plan(ctx context.Context, session *directory.Session, entry *directory.Entry, wish Wish) (Plan, error) {
	passwords := unseal(entry.Values(UserPassword))
	switch {
	case wish.Active:
		return enable(entry, wish.Password), nil
	case isLocked(entry):
		return Plan{Password: wish.Password}, nil
	case wish.Password != "":
		// The server cannot hash it without making it valid for a moment.
		passwords = []string{hash(wish.Password)}
	case isSealed(entry):
		return Plan{}, nil
	}
	if len(entry.Values(UserPassword)) == 0 && !wish.IsNew {
		if err := confirmNoPassword(ctx, session, entry); err != nil {
			return Plan{}, err
		}
	}
	return Plan{
		Close:       []directory.Change{directory.Replace(UserPassword, seal(passwords))},
		UnderPolicy: &Plan{Close: []directory.Change{directory.Replace(endTime, longAgo)}, NeedsPolicy: true, Password: wish.Password},
	}, nil
}

// enable lifts the lock, and the seal unless a new password takes its place.
func enable(entry *directory.Entry, newPassword string) Plan {
	var unlock []directory.Change
	if isLocked(entry) {
		unlock = []directory.Change{directory.Replace(endTime)}
	}
	if newPassword != "" || !isSealed(entry) {
		return Plan{Password: newPassword, Open: unlock}
	}
	passwords := unseal(entry.Values(UserPassword))
	plan := Plan{Open: append(unlock, directory.Replace(UserPassword, passwords...))}
	if len(passwords) > 1 {
		// ppolicy lets several passwords through only one at a time.
		plan.Otherwise = [][]directory.Change{append(slices.Clone(unlock), directory.Replace(UserPassword, passwords[0]))}
		for _, password := range passwords[1:] {
			plan.Otherwise = append(plan.Otherwise, []directory.Change{directory.Add(UserPassword, password)})
		}
	}
	return plan
}

// confirmNoPassword tells an absent password from a hidden one, which sealing would destroy.
// Without the right to search the attribute, neither a test for it nor its negation holds.
func confirmNoPassword(ctx context.Context, session *directory.Session, entry *directory.Entry) error {
	found, err := session.Read(ctx, directory.Search{Base: entry.DN, Filter: where.Not(where.Present(UserPassword))})
	if err == nil && found == nil {
		return Unreadable()
	}
	return err
}

// Unreadable is the error for a state that the gateway cannot see.
func Unreadable() error {
	return &adapters.Error{
		Kind:   adapters.Denied,
		Detail: "active cannot be changed, as the gateway's directory account lacks the right to read the attribute that holds it.",
		Cause:  errors.New("let bind_dn read and write userPassword, or choose another active.mode"),
	}
}

func seal(passwords []string) string {
	encoded := make([]string, len(passwords))
	for i, password := range passwords {
		encoded[i] = base64.StdEncoding.EncodeToString([]byte(password))
	}
	return sealPrefix + strings.Join(encoded, ",")
}

func unseal(values []string) []string {
	var passwords []string
	for _, value := range values {
		list, isSeal := strings.CutPrefix(value, sealPrefix)
		if !isSeal {
			passwords = append(passwords, value)
			continue
		}
		for encoded := range strings.SplitSeq(list, ",") {
			if password, err := base64.StdEncoding.DecodeString(encoded); err == nil && len(password) > 0 {
				passwords = append(passwords, string(password))
			}
		}
	}
	slices.Sort(passwords)
	return slices.Compact(passwords)
}

func hash(password string) string {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt)                             // It never fails.
	sum := sha1.Sum(append([]byte(password), salt...)) //nolint:gosec // See the import.
	return "{SSHA}" + base64.StdEncoding.EncodeToString(append(sum[:], salt...))
}
