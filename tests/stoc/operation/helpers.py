from prometheus_client.parser import text_string_to_metric_families


def new_nodes(count, prefix="new"):
    return [{"op": "node", "id": f"{prefix} {n}", "properties": {"age": 30}} for n in range(count)]


def scrape(service):
    """The samples by name, or by name and the values of their labels."""
    response = service.http.get("/metrics")
    assert response.status_code == 200
    return {
        (sample.name, *sample.labels.values()) if sample.labels else sample.name: sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def assert_refused(response, status, words):
    assert response.status_code == status, response.text
    assert words in response.json()["error"]
