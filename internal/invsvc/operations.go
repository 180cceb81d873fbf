package invsvc

// Operations names every method and route, so that a test can prove that it has tried them all.
func Operations() (names []string) {
	for name := range mobMethods {
		names = append(names, "MOB "+name)
	}
	for name := range soapMethods {
		names = append(names, "SOAP "+name)
	}
	for route := range restRoutes {
		name := route.method + " " + restPath
		if route.hasID {
			name += "/{id}"
		}
		if route.action != "" {
			name += "?~action=" + route.action
		}
		names = append(names, name)
	}
	return names
}
