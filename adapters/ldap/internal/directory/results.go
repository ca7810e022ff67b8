package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
)

// The operations, as metrics name them.
const (
	opBind     = "bind"
	opSearch   = "search"
	opAdd      = "add"
	opModify   = "modify"
	opRename   = "rename"
	opDelete   = "delete"
	opPassword = "password"
)

// Refusal is a server's answer other than success. It is the Cause of the classified error.
type Refusal struct {
	Operation, DN string
	Code          uint16
	Message       string
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("%s %q: LDAP result %d (%s): %s", r.Operation, r.DN, r.Code, ldap.LDAPResultCodeMap[r.Code], r.Message)
}

// CodeOf returns the result code behind err, or 0 if no server gave one.
func CodeOf(err error) uint16 {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Code
	}
	return 0
}

// Says reports whether err is a refusal whose message has one of the texts, in any letter case.
func Says(err error, texts ...string) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && slices.ContainsFunc(texts, refusal.says)
}

func (r *Refusal) says(text string) bool {
	return strings.Contains(strings.ToLower(r.Message), strings.ToLower(text))
}

// Classified returns the [*adapters.Error] in an error of this package, for the caller to refine.
func Classified(err error) *adapters.Error {
	if failure, ok := errors.AsType[*adapters.Error](err); ok {
		return failure
	}
	return &adapters.Error{Kind: adapters.Unexpected, Cause: err}
}

// isAnswer reports whether the outcome of a go-ldap call came from the server.
// The library numbers its own errors from 200, and leaves some unnumbered.
func isAnswer(err error) bool {
	if err == nil {
		return true
	}
	result, ok := errors.AsType[*ldap.Error](err)
	return ok && (result.ResultCode < ldap.ErrorNetwork || result.ResultCode > ldap.ErrorEmptyPassword)
}

func resultOf(err error) string {
	if !isAnswer(err) {
		return calls.NoAnswer
	}
	if result, ok := errors.AsType[*ldap.Error](err); ok {
		return strconv.Itoa(int(result.ResultCode))
	}
	return "0"
}

// lost classifies an operation that got no answer.
func lost(ctx context.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		return &adapters.Error{Kind: adapters.Timeout, Cause: ctx.Err()}
	case errors.Is(err, context.DeadlineExceeded):
		return &adapters.Error{Kind: adapters.Timeout, Cause: err}
	default:
		return &adapters.Error{Kind: adapters.Unreachable, Cause: err}
	}
}

func classify(ctx context.Context, operation, name string, err error) error {
	if err == nil {
		return nil
	}
	result, _ := errors.AsType[*ldap.Error](err)
	if !isAnswer(err) {
		return lost(ctx, fmt.Errorf("%s %q: %w", operation, name, err))
	}
	refusal := &Refusal{operation, name, result.ResultCode, strings.Trim(result.Err.Error(), "\x00\n ")}
	meaning := meaningOf(refusal)
	failure := &adapters.Error{Kind: meaning.kind, Detail: meaning.detail, Cause: refusal}
	if meaning.keys != "" {
		failure.Cause = fmt.Errorf("%w; check %s", refusal, meaning.keys)
	}
	return failure
}
