package cache

import (
	"os"
	"syscall"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// switchTo restarts the cache with the tiers whose digits are given.
func (r *rig) switchTo(digits string) {
	r.close()
	r.config = tiers(r.config, digits)
	r.ExpectWithOffset(1, r.tryOpen()).To(Succeed())
}

var allBut = map[string]string{"l2": "13", "l3": "12"}

func TestATierThatWasOffBringsBackNothingStale(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		// In Kubernetes the volume of a tier that is off is not mounted.
		for name, mounted := range map[string]bool{"mounted": true, "unmounted": false} {
			t.Run(name, func(t *testing.T) {
				o := beforeOutage(start(t, tinyL1))
				o.close()
				away := map[bool]string{true: "nothing", false: tier}[mounted]
				_ = os.Rename(o.path(away), o.path("away"))
				o.switchTo(allBut[tier])
				o.change("", "")
				o.close()
				_ = os.Rename(o.path("away"), o.path(away))
				o.switchTo("123")
				o.expectRecovery()
				o.Expect(len(o.glob("l3", "proxycache.db.stale.*"))).To(Equal(map[string]int{"l3": 1}[tier]))
			})
		}
	})
}

func TestATierThatWasOffThroughARotationComesBack(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		o := beforeOutage(start(t, tinyL1))
		o.switchTo(allBut[tier])
		o.change("", "")
		fresh := GenerateKey()
		o.rotateTo(fresh)
		o.config.Keys = []proxy.Secret{fresh}
		o.switchTo("123")
		o.expectRecovery()
	})
}

func TestSwitchingOffAnL3ThatIsOutKeepsWhatWaitedForIt(t *testing.T) {
	o := beforeOutage(startFaulty(t, tinyL1))
	o.files.Fail(o.path("l3"), syscall.EIO)
	o.change("l3", "")
	o.switchTo("12")
	o.expectChanges()
	o.files.Mend(o.path("l3"))
	o.switchTo("123")
	o.expectRecovery()
}

func TestTheL2OfAnotherCacheIsSetAside(t *testing.T) {
	r, other := start(t, Config{}), start(t, Config{})
	key := r.put(0, "ours")
	other.store(proxy.Input{URL: "192.0.2.1:80"})
	r.close()
	other.close()
	r.Expect(os.RemoveAll(r.path("l2"))).To(Succeed())
	r.Expect(os.CopyFS(r.path("l2"), os.DirFS(other.path("l2")))).To(Succeed())
	r.open()
	r.expectOut("")
	r.Expect(r.listedKeys(proxy.Filter{})).To(HaveExactElements(key))
	r.Expect(r.glob("l2", "proxies.stale.*")).To(HaveLen(1))
}
