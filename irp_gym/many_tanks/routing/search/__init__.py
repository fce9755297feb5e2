"""The router `routing="search"`, which improves a day's routes by ruin and recreation.

`router` is the way in. It has `running` compile the search and share the days among threads. `day`
sets one day up and writes its result out, and `improving` is the search itself.
"""
