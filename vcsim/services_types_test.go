package vcsim_test

import (
	"io"
	"strings"
	"testing"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

// govmomi registers these names as Go interfaces, and its decoder overflows its stack on them.
func TestAnInterfaceAsXSITypeIsAFault(t *testing.T) {
	srv := vauthz.Start(t, vcsim.Simulate())
	client := srv.Client(t, "administrator@vsphere.local")
	for _, name := range []string{"VimFaultFault", "v:VimFaultFault", "PbmCompatibilityCheckFaultFault", "pbm:PbmCompatibilityCheckFaultFault"} {
		response, err := client.Post("https://"+srv.URL().Host+"/pbm", "text/xml", strings.NewReader(
			`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><PbmCreate xmlns="urn:pbm">`+
				`<_this type="PbmProfileProfileManager">ProfileManager</_this>`+
				`<createSpec><constraints xsi:type="`+name+`"/></createSpec></PbmCreate></Body></Envelope>`))
		if err != nil {
			t.Fatal(err)
		}
		reply, err := io.ReadAll(response.Body)
		if response.Body.Close() != nil || err != nil || !strings.Contains(string(reply), "unknown xsi:type &quot;"+name) {
			t.Errorf("%s: got %s, %v", name, reply, err)
		}
	}
}
