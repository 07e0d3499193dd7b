"""HMD's and HFD's sites as they are documented, with made-up pages and numbers."""

import re
import secrets

import numpy as np
from loopback import Loopback, Response, page, redirect

from cohortflow.common.countries import country_name

COUNTRIES = ("DEMO1", "DEMO2")
LOGIN = "POST /Account/Login"


class MockPortal(Loopback):
    def __init__(self, people):
        super().__init__()
        self.people = people
        self.username, self.password = f"steward@{self.name}.example", f"{self.name}-Pässword &+=7"
        self.sessions = {}  # cookie: files that it may still fetch
        self.session_life = 10**6
        self.shows_logout = True
        self._tokens = {}

    def answer(self, request):
        session = request.cookies.get("session")
        if request.path == "/Account/Login":
            return self._login_page() if request.method == "GET" else self._log_in(request)
        if request.path == "/":
            return page('<a href="/Account/Logout">Leave</a>' if self.shows_logout and session else "")
        if not request.path.startswith("/File/"):
            return self.public_page(request)
        if not self.sessions.get(session):
            return self.anonymous(request)
        self.sessions[session] -= 1
        text = self.file(request.path)
        return Response(text.encode()) if text else page("Not found", 404)

    def public_page(self, request):
        return page("Not found", 404)

    def _login_page(self, complaint=""):
        cookie, token = secrets.token_hex(8), secrets.token_urlsafe(24)
        self._tokens[cookie] = token
        form = (
            f'{complaint}<form method="post"><input name="Email"><input name="Password" type="password">'
            f'<input name="__RequestVerificationToken" type="hidden" value="{token}"></form>'
        )
        return page(form, headers={"Set-Cookie": f"antiforgery={cookie}; Path=/"})

    def _log_in(self, request):
        form = request.form
        if form.get("__RequestVerificationToken", "") != self._tokens.get(request.cookies.get("antiforgery")):
            return Response(status=400)
        if (form["Email"], form["Password"]) != (self.username, self.password):
            return self._login_page(f"<p>No such login: {form['Email']}</p>")
        session = secrets.token_hex(8)
        self.sessions[session] = self.session_life
        return redirect("/", headers={"Set-Cookie": f"session={session}; Path=/"})


class MockHmd(MockPortal):
    name = "hmd"
    modified = "04 Jun 2024"

    def anonymous(self, request):
        return redirect(f"/Account/Login?ReturnUrl={request.path}")

    def file(self, path):
        people = self.people
        items = {
            "Deaths_1x1": ("Deaths (period 1x1)", people.deaths),
            "Exposures_1x1": ("Exposure to risk (period 1x1)", people.exposure),
            "Population": ("Population size (abridged)", people.population),
            "Births": ("Births (1-year)", people.births.sum(axis=2, keepdims=True)),
        }
        match = re.fullmatch(r"/File/GetDocument/hmd\.v6/(\w+)/STATS/(\w+)\.txt", path)
        if not match or match[1] not in COUNTRIES or match[2] not in items:
            return None
        title, counts = items[match[2]]
        ages = [*range(110), "110+"] if counts.shape[2] > 1 else [""]
        lines = [
            f"{country_name(match[1])}, {title}, \tLast modified: {self.modified};  Methods Protocol: v6 (2017)",
            "",
            f"  Year {'Age' if ages[1:] else '':>10} {'Female':>15} {'Male':>15} {'Total':>15}",
        ]
        for year, (women, men) in enumerate(np.swapaxes(counts, 0, 1).tolist(), people.years[0]):
            for age, female, male in zip(ages, women, men, strict=True):
                lines.append(f"  {year} {age:>10} {female:15.2f} {male:15.2f} {female + male:15.2f}")
        return "\n".join([*lines, ""])


class MockHfd(MockPortal):
    name = "hfd"
    update = "20240315"
    linked_host = ""

    def anonymous(self, request):
        return page("<h1>Registration</h1>")

    def public_page(self, request):
        code = request.query.get("cntr")
        if request.path != "/Country/Country" or code not in COUNTRIES:
            return page("<h1>Countries</h1>")
        folder = f"{self.linked_host}/File/GetDocument/Files\\{code}"
        return page(
            f'<td>Last modified: 01/01/2031</td><a href="{folder}\\20190101\\{code}tfrRR.txt">An old file</a>'
            f'<a href="{folder}\\{self.update}\\{code}asfrRR.txt">Rates</a>'
            '<a href="/File/GetDocument/Files/OTHER/20990101/OTHERasfrRR.txt">Another country</a>'
        )

    def file(self, path):
        births, women = self.people.births.sum(axis=0)[:, 12:56], self.people.exposure[0, :, 12:56]
        open_ended = ["12-", *range(13, 55), "55+"]
        items = {
            "asfrRR": ("Period fertility rates", "ASFR", open_ended, births / women, 5),
            "birthsRR": ("Live births", "Total", open_ended, births, 2),
            "exposRR": ("Female population exposure", "Exposure", range(12, 56), women, 2),
        }
        match = re.fullmatch(rf"/File/GetDocument/Files/(\w+)/{self.update}/\1(\w+)\.txt", path)
        if not match or match[1] not in COUNTRIES or match[2] not in items:
            return None
        title, column, ages, values, decimals = items[match[2]]
        lines = [
            f"{country_name(match[1])}, {title} by calendar year and age (Lexis squares, age in completed years (ACY))",
            f"Last modified: {self.update[6:]}/{self.update[4:6]}/{self.update[:4]}",
            f"Year    Age {column:>11}",
        ]
        for year, row in zip(self.people.years, values.tolist(), strict=True):
            lines += [f"{year}     {age:<3}{value:11.{decimals}f}" for age, value in zip(ages, row, strict=True)]
        return "\r\n".join([*lines, ""])
