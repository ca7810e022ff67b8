package account

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strconv"
	"unicode/utf16"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const (
	accountControl = "userAccountControl"

	flagDisabled            = 0x2
	flagPasswordNotRequired = 0x20
	flagNormalAccount       = 0x200

	maxPasswordLength = 256
)

// Control is AD's userAccountControl, with its way of taking passwords.
type Control struct {
	// IsEncrypted says that connections use TLS. Otherwise no password is sent.
	IsEncrypted bool
	// MustChange makes a user change a client's password at the next logon.
	MustChange bool
}

// Fields implements [State].
func (Control) Fields() []string {
	return []string{accountControl}
}

// IsActive implements [State].
func (Control) IsActive(entry *directory.Entry) bool {
	flags, _ := strconv.ParseInt(entry.Value(accountControl), 10, 64)
	return flags&flagDisabled == 0
}

// Filter implements [State].
func (Control) Filter(active bool) (where.Filter, bool) {
	const isDisabled where.Filter = "(" + accountControl + ":1.2.840.113556.1.4.803:=2)"
	if active {
		return where.Not(isDisabled), true
	}
	return isDisabled, true
}

// Plan implements [State].
func (c Control) Plan(_ context.Context, _ *directory.Session, entry *directory.Entry, wish Wish) (plan Plan, err error) {
	flags, err := strconv.ParseInt(entry.Value(accountControl), 10, 64)
	switch {
	case wish.IsNew:
		flags = flagNormalAccount | flagDisabled
		plan.Close = setFlags(flags)
	case err != nil:
		failure := directory.Classified(Unreadable())
		failure.Cause = errors.New("let bind_dn read " + accountControl)
		return plan, failure
	case !wish.Active && flags&flagDisabled == 0:
		plan.Close = setFlags(flags | flagDisabled)
	}
	if wish.Password != "" || wish.IsNew {
		if plan.Open, err = c.setPassword(wish.Password); err != nil {
			return plan, err
		}
	}
	if wish.Active && flags&flagDisabled != 0 {
		enable := setFlags(flags &^ (flagDisabled | flagPasswordNotRequired))
		if plan.Open == nil && c.IsEncrypted {
			// Only AD's refusal shows that an account has never had a password.
			random, _ := c.setPassword("")
			plan.Otherwise = [][]directory.Change{append(random, enable...)}
		}
		plan.Open = append(plan.Open, enable...)
	}
	return plan, nil
}

func setFlags(flags int64) []directory.Change {
	return []directory.Change{directory.Replace(accountControl, strconv.FormatInt(flags, 10))}
}

// setPassword sets a random password in place of "".
func (c Control) setPassword(password string) ([]directory.Change, error) {
	switch {
	case !c.IsEncrypted:
		return nil, &adapters.Error{
			Kind: adapters.Misconfigured, Detail: "The directory takes passwords only over TLS, and every new account needs one.",
			Cause: errors.New("use ldaps:// in urls, or set start_tls"),
		}
	case len(utf16.Encode([]rune(password))) > maxPasswordLength:
		return nil, &adapters.Error{Kind: adapters.Invalid, Detail: "password is longer than 256 characters."}
	case password == "":
		return []directory.Change{unicodePassword(randomPassword())}, nil
	case c.MustChange:
		return []directory.Change{unicodePassword(password), directory.Replace("pwdLastSet", "0")}, nil
	default:
		return []directory.Change{unicodePassword(password)}, nil
	}
}

func unicodePassword(password string) directory.Change {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(`"` + password + `"`)) {
		encoded = binary.LittleEndian.AppendUint16(encoded, unit)
	}
	return directory.Replace("unicodePwd", string(encoded))
}

// randomPassword has every class of character, and no three in a row that could
// spell part of the user's name, which AD would refuse.
func randomPassword() string {
	password := []byte("a*7*Z*")
	for i, c := range []byte(rand.Text()) {
		if password = append(password, c); i%2 == 1 {
			password = append(password, '*')
		}
	}
	return string(password)
}
