package scim

import "fmt"

// ErrorType is the scimType of an error answer.
type ErrorType string

// The error types of RFC 7644, section 3.12, and RFC 9865.
const (
	InvalidFilter  ErrorType = "invalidFilter"
	TooMany        ErrorType = "tooMany"
	Uniqueness     ErrorType = "uniqueness"
	NotMutable     ErrorType = "mutability"
	InvalidSyntax  ErrorType = "invalidSyntax"
	InvalidPath    ErrorType = "invalidPath"
	NoTarget       ErrorType = "noTarget"
	InvalidValue   ErrorType = "invalidValue"
	InvalidVersion ErrorType = "invalidVers"
	Sensitive      ErrorType = "sensitive"
	InvalidCursor  ErrorType = "invalidCursor"
	ExpiredCursor  ErrorType = "expiredCursor"
	InvalidCount   ErrorType = "invalidCount"
)

// Error is a fault in what a client sent.
type Error struct {
	Type ErrorType
	// Detail is shown to the client. It names the attribute, position or limit.
	Detail string
}

// Errorf returns an [*Error] with a formatted detail.
func Errorf(errorType ErrorType, format string, args ...any) error {
	return &Error{Type: errorType, Detail: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	return e.Detail
}
