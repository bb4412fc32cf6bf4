from bw.config.ini import one_of
from bw.config.roles import ADDRESSES
from bw.errors import Refusal
from bw.mail.command import command
from bw.mail.run import Run
from bw.mail.trust import further_addresses
from bw.model.text import split_list
from bw.workspace.agents import profiles

_SETTINGS = (*profiles.SETTINGS, ADDRESSES)


async def _addresses(run: Run, text: str) -> None:
    word, *addresses = split_list(text) or [""]
    if word.lower() not in ("add", "remove") or len(addresses) != 1:
        raise Refusal("addresses-malformed")
    if word.lower() == "add":
        run.report([await further_addresses.invite(run.session, addresses[0])])
    else:
        await run.session.save_agent(profiles.without_address(run.agent, addresses[0], run.config))
        run.respond("address-removed", address=addresses[0])


@command("profile [SETTING] [VALUE...]", shape=f"(({'|'.join(_SETTINGS)}) .+)?")
async def profile(run: Run, setting: str = "", value: str = "") -> None:
    """Show your profile, or change one setting of it.

    profile views text, marc21           what get and alerts send you
    profile fields DC.Title, DC.Creator  what text and HTML show, or all
    profile encoding marc-8, iso-5426    for MARC 21 and UNIMARC, or utf-8
    profile language fr
    profile alerting email               or daily, weekly, or web for no mail
    profile addresses add ADDRESS        a colleague's; or remove ADDRESS
    profile alerts-to ADDRESS, ADDRESS   which of them get alerts, or all
    profile mail text                    no HTML in your mail; or html
    profile jobs yes                     run mail from your scheduled jobs
    profile phone 0123 456               also name, affiliation, address, fax
    profile default DC.Publisher NAME    for new records that lack it, or none
    profile action EVENT ACTION; ACTION  where the site allows; none; default
    """
    if setting:
        if (setting := one_of(*_SETTINGS)(setting)) == ADDRESSES:
            await _addresses(run, value)
            return
        if not value:
            raise Refusal("setting-empty", setting=setting)
        directory = run.session.context.directory
        text = value.replace("\n", " ")
        await run.session.save_agent(
            profiles.change_own(run.agent, setting, text, run.config, directory)
        )
    run.respond("profile-changed" if setting else "profile", agent=run.agent.name)
    settings = profiles.settings_of(run.agent)
    if setting in ("mail", "alerts-to") and setting not in dict(settings):  # back at its default
        settings.append((setting, run.agent.mail if setting == "mail" else run.agent.emails[0]))
    for name, text in settings:
        if setting in ("", name):
            run.respond("profile-setting", setting=name, value=text)
    if setting == "language" and not run.config.messages.has(run.agent.language):
        run.respond("language-missing")
