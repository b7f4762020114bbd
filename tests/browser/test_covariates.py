"""Columns with a role: covariates, trials and angles."""

from covariate_cases import cases

CASES = cases(n=80)


def paste(dashboard, name):
    dashboard.tab("Your data")
    dashboard.press("Paste")
    text = CASES[name].frame.round(2).to_csv(index=False)
    dashboard.page.get_by_label("Paste numbers").fill(text)


def fit(dashboard, link):
    dashboard.press("Fit these data")
    dashboard.wait_for_link(link)
    dashboard.wait_for_link("at=end")


def test_lines_show_their_intercepts_and_slopes_and_other_data_drop_the_formula(visit):
    dashboard = visit("data=lines&particles=300&speed=top")
    dashboard.wait_for_link("at=end")
    assert dashboard.plot("cloud0")["labels"] == ["intercept₁", "slope₁ of x"]
    assert dashboard.plot("fit")["labels"] == ["x", "y"]
    dashboard.tab("Answer")
    dashboard.wait_for_text("The means depend on x")
    ends = sorted(round(line[-1]) for line in dashboard.plot("means0")["lines"]["ys"])
    assert ends == [5, 20]
    dashboard.choose("Data", "Galaxy")
    dashboard.wait_for_link("data=galaxy")
    assert "means" not in dashboard.query


def test_a_link_cannot_run_code_through_a_formula(visit):
    visit("data=lines&particles=300&means=print(x)").wait_for_text("It may hold names of columns")


def test_your_data_gives_each_column_a_role(visit):
    dashboard = visit("particles=300&max_components=3&speed=top")
    paste(dashboard, "share_by_age")
    dashboard.choose("Column", "1: y")
    dashboard.press("Trials, exposure, covariates or angles")
    dashboard.choose("age", "Trials")
    dashboard.wait_for_text("Binomial components need whole numbers")
    dashboard.choose("age", "Shares follow it")
    dashboard.choose("site", "Shares follow it")
    fit(dashboard, "shares=age+%2B+site")
    dashboard.tab("Answer")
    dashboard.wait_for_text("The shares depend on age")
    assert dashboard.plot("shares1")["labels"] == ["site", "share"]
