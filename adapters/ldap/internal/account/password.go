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
type SealedPassword struct{}

// Fields implements [State].
func (SealedPassword) Fields() []string {
	return []string{UserPassword}
}

// IsActive implements [State]. A password that someone has put beside the sealed one works, so it counts.
func (SealedPassword) IsActive(entry *directory.Entry) bool {
	values := entry.Values(UserPassword)
	return len(values) == 0 || slices.ContainsFunc(values, func(value string) bool { return !strings.HasPrefix(value, sealPrefix) })
}

// Filter implements [State]. userPassword has no substring rule.
func (SealedPassword) Filter(bool) (where.Filter, bool) {
	return where.Always, false
}

// Plan implements [State].
func (s SealedPassword) Plan(ctx context.Context, session *directory.Session, entry *directory.Entry, wish Wish) (Plan, error) {
	passwords := unseal(entry.Values(UserPassword))
	switch {
	case wish.Active && (wish.Password != "" || s.IsActive(entry)):
		return Plan{Password: wish.Password}, nil
	case wish.Active:
		return restore(passwords), nil
	case wish.Password != "":
		// The server cannot hash it without making it valid for a moment.
		passwords = []string{hash(wish.Password)}
	case !s.IsActive(entry):
		return Plan{}, nil
	}
	if len(entry.Values(UserPassword)) == 0 && !wish.IsNew {
		if err := confirmNoPassword(ctx, session, entry); err != nil {
			return Plan{}, err
		}
	}
	return Plan{Close: []directory.Change{directory.Replace(UserPassword, seal(passwords))}}, nil
}

// restore falls back on one write a value, which ppolicy lets through.
func restore(passwords []string) Plan {
	plan := Plan{Open: []directory.Change{directory.Replace(UserPassword, passwords...)}}
	if len(passwords) > 1 {
		plan.Otherwise = [][]directory.Change{{directory.Replace(UserPassword, passwords[0])}}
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
		list, isSealed := strings.CutPrefix(value, sealPrefix)
		if !isSealed {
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
