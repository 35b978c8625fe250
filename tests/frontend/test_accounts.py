import pytest
from playwright.sync_api import expect

from tests.frontend.browsing import assert_accessible
from tests.servers import Server

EMAIL, PASSWORD = "planner@example.org", "a long enough password"


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"), auth="accounts")
    server.run("users", "add", EMAIL, "--password-stdin", stdin=PASSWORD).check_returncode()
    with server:
        yield server


def sign_in(page, password=PASSWORD):
    page.wait_for_load_state()
    page.get_by_label("Email").fill(EMAIL)
    page.get_by_label("Password").fill(password)
    page.get_by_label("Password").press("Enter")


def test_signing_in_leads_to_the_page_that_was_wanted(page):
    page.goto("/forecasts")
    sign_in(page, "not the password")
    expect(page.get_by_role("alert")).to_contain_text("password")
    assert_accessible(page)
    sign_in(page)
    expect(page.get_by_role("heading", name="No forecasts yet")).to_be_visible()

    page.get_by_role("link", name="Start a forecast").click()
    page.wait_for_url("/")
    page.get_by_role("button", name="Monthly sales").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("sales.csv")
    page.wait_for_load_state()
    dataset = page.url
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")
    page.goto(dataset)
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


@pytest.mark.parametrize(
    "wanted", ["//example.invalid", "/\\example.invalid", "https://example.invalid", "javascript:0"]
)
def test_signing_in_never_leads_to_another_site(server, wanted):
    with server.client() as client:
        assert 'data-then="/"' in client.get(f"{server.url}/sign-in", params={"next": wanted}).text


def test_a_key_is_shown_once_and_works_until_it_is_revoked(page, server):
    page.goto("/keys?read_only=1")
    sign_in(page)
    page.wait_for_url("/keys?read_only=1")
    # A change of password renews the session, and the page must go on working after it.
    page.get_by_label("Present password").fill(PASSWORD)
    page.get_by_label("New password").fill(PASSWORD)
    page.get_by_role("button", name="Change it").click()
    expect(page.get_by_role("status")).to_contain_text("password is changed")

    page.get_by_label("What is it for?").fill("Nightly")
    page.get_by_role("button", name="Create a key").click()
    expect(page.get_by_role("button", name="Revoke Nightly")).to_be_visible()
    key = page.locator("#fresh-key pre").inner_text()
    assert_accessible(page)
    page.reload()
    assert key not in page.content()

    with server.client(key) as api:
        assert api.get("/datasets").status_code == 200
        assert api.post("/keys", json={}).status_code == 403
        page.get_by_role("button", name="Revoke Nightly").click()
        page.get_by_role("dialog").get_by_role("button", name="Revoke").click()
        expect(page.get_by_role("button", name="Revoke Nightly")).to_have_count(0)
        assert api.get("/datasets").status_code == 401
