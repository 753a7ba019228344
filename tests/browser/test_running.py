from playwright.sync_api import expect


def test_run_pause_resume_and_reset(tab):
    tab.choose_preset("Migration example")
    expect(tab.page.get_by_text("100 simulated genes")).to_be_visible()
    tab.button("Run").click()
    expect(tab.status).to_contain_text("Running")
    tab.button("Pause").click()
    expect(tab.status).to_contain_text("Paused")
    tab.button("Resume").click()
    expect(tab.status).to_contain_text("Running")
    tab.button("Reset").click()
    expect(tab.status).to_contain_text("Ready")
