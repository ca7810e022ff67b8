package tomlfile

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"time"

	"github.com/pelletier/go-toml/v2"
)

func setScalar(target reflect.Value, value any) error {
	switch target := target.Addr().Interface().(type) {
	case *time.Duration:
		return setDuration(target, value)
	case *time.Time:
		return setTime(target, value)
	case encoding.TextUnmarshaler:
		text, err := asText(value)
		if err != nil {
			return err
		}
		return target.UnmarshalText([]byte(text))
	}
	switch {
	case target.Kind() == reflect.String:
		text, err := asText(value)
		target.SetString(text)
		return err
	case target.Kind() == reflect.Bool:
		return setBool(target, value)
	case target.CanFloat():
		return setFloat(target, value)
	default:
		return setInteger(target, value)
	}
}

// setName sets the key of a map, which TOML gives as text even if it is a number.
func setName(target reflect.Value, name string) error {
	if number, err := strconv.ParseInt(name, 10, 64); err == nil && target.CanInt() && !readsText(target.Type()) {
		return setInteger(target, number)
	}
	return setScalar(target, name)
}

func asText(value any) (string, error) {
	text, ok := value.(string)
	if !ok {
		return "", fmt.Errorf("must be text in quotes, not %s", describe(value))
	}
	return text, nil
}

func setBool(target reflect.Value, value any) error {
	truth, ok := value.(bool)
	if !ok {
		return fmt.Errorf("must be true or false without quotes, not %s", describe(value))
	}
	target.SetBool(truth)
	return nil
}

func setFloat(target reflect.Value, value any) error {
	if whole, ok := value.(int64); ok {
		value = float64(whole)
	}
	number, ok := value.(float64)
	switch {
	case !ok:
		return fmt.Errorf("must be a number without quotes, not %s", describe(value))
	case math.IsNaN(number) || math.IsInf(number, 0):
		return errors.New("must be a finite number")
	}
	target.SetFloat(number)
	return nil
}

func setInteger(target reflect.Value, value any) error {
	number, ok := value.(int64)
	switch {
	case !ok:
		return fmt.Errorf("must be a whole number without quotes, not %s", describe(value))
	case target.CanInt() && !target.OverflowInt(number):
		target.SetInt(number)
	case target.CanUint() && number >= 0 && !target.OverflowUint(uint64(number)):
		target.SetUint(uint64(number))
	default:
		return errors.New("is out of range")
	}
	return nil
}

func setDuration(target *time.Duration, value any) error {
	text, _ := value.(string)
	duration, err := time.ParseDuration(text)
	if err != nil {
		return errors.New(`must be a duration in quotes with a unit of ms, s, m or h, such as "30s" or "1h30m"`)
	}
	*target = duration
	return nil
}

// setTime takes a time without a zone as UTC, so that all replicas agree on it.
func setTime(target *time.Time, value any) error {
	switch value := value.(type) {
	case time.Time:
		*target = value
		return nil
	case toml.LocalDate, toml.LocalDateTime, string:
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
			if moment, err := time.Parse(layout, fmt.Sprint(value)); err == nil {
				*target = moment
				return nil
			}
		}
	}
	return errors.New("must be a date or a time, such as 2030-01-31 or 2030-01-31T18:00:00Z")
}

// describe names the type of a value.
func describe(value any) string {
	switch value.(type) {
	case string:
		return "text"
	case bool:
		return "a boolean"
	case int64:
		return "a number"
	case float64:
		return "a decimal number"
	case []any:
		return "a list"
	case map[string]any:
		return "a table"
	default:
		return "a date or time"
	}
}
