package redis_test

import (
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/redis"
)

func TestComesBackEmptyAfterAKill(t *testing.T) {
	s := redis.Start(t, "--requirepass", "secret")
	client := goredis.NewClient(&goredis.Options{Addr: s.Addr, Password: "secret"})
	defer client.Close()
	testserver.Must(t, client.Set(t.Context(), "key", "value", 0).Err(), "set")

	s.Kill()
	if s.Ping() == nil {
		t.Fatal("a killed server answers")
	}
	s.Start(t)
	if keys, err := client.DBSize(t.Context()).Result(); keys != 0 || err != nil {
		t.Errorf("got %d keys and %v, want none", keys, err)
	}
}
