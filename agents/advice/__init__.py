"""For a real campaign: how far a message would spread, and whom to ask next.

log                   what has happened, from the campaign's own table
situation, rate       where the campaign stands, in the model's terms
campaign, waves       playing on from there in the env, a wave at a time
choosers              which agents do that
openings, gains       the next wave, checked against the obvious ones, and what each yes adds
forecast, advise      many such campaigns, and `advise`, which puts it all together
explanation           the advice in sentences, for the terminal and the report
wave_file, report     the files that `imma-advise` writes
"""
